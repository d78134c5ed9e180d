// Who has which port, so that the panel's detection and a deployed node never fight over one.
import type { MeterRecord } from '../../lib/core/record';
import type { Decoding } from '../../lib/devices/reader/port-decoder';
import { MeterReader } from '../../lib/devices/reader/reader';
import type { ReaderSettings } from '../../lib/devices/reader/settings';
import { formatPort } from '../../lib/devices/port';
import { forPanel } from '../common/admin';
import { codedError } from '../common/setup';

/** What a reader is doing, for the panel. */
export interface Progress {
  status: string;
  record?: MeterRecord;
  problem?: string;
}

/** A panel that has stopped asking was closed. */
const PANEL_CLOSED_AFTER_MS = 5000;

export const deployed = new Map<string, Progress>();
const detections = new Map<string, { progress: Progress; timer: NodeJS.Timeout; stop(): Promise<void> }>();

/** Resolves once the port is free. */
export async function stopDetection(name: string): Promise<void> {
  await detections.get(name)?.stop();
}

function startDetection(name: string, settings: ReaderSettings, decoding: Decoding): void {
  const progress = { status: '' } as Progress;
  const stopping = new AbortController();
  const finish = (outcome: Partial<Progress>): void => {
    Object.assign(progress, outcome);
    stopping.abort();
  };
  const events = {
    onSearching: (status: string) => void (progress.status = status),
    onFound: () => undefined,
    onRecord(record: MeterRecord, status: string): void {
      finish({ status, record: forPanel(record) });
    },
    onFailure(error: unknown): void {
      finish({ problem: codedError(error).message });
    },
  };
  const running = new MeterReader(settings, decoding, events, stopping.signal).run();
  const stop = async (): Promise<void> => {
    clearTimeout(timer);
    stopping.abort();
    await running;
    if (detections.get(name)?.progress === progress) detections.delete(name);
  };
  const timer = setTimeout(() => void stop(), PANEL_CLOSED_AFTER_MS);
  detections.set(name, { progress, timer, stop });
}

/** The panel asks again and again until there is a record or a problem. `decoding` comes with its first request. */
export async function detect(settings: ReaderSettings, decoding?: Decoding): Promise<Progress> {
  const name = formatPort(settings.place);
  const running = deployed.get(name);
  if (running) return { ...running, record: running.record && forPanel(running.record) };
  if (decoding) {
    await stopDetection(name);
    startDetection(name, settings, decoding);
  }
  const detection = detections.get(name);
  detection?.timer.refresh();
  return detection?.progress ?? { status: '', problem: 'The detection was stopped.' };
}
