// "Detect" in the panel. It searches on a free port, and on one that a deployed node holds it reads that node's bytes.
import type { Finding } from '../../lib/core/findings';
import type { MeterRecord } from '../../lib/core/record';
import { formatPort } from '../../lib/devices/port';
import { MeterReader, type ReaderEvents } from '../../lib/devices/reader/reader';
import type { ReaderSettings } from '../../lib/devices/reader/settings';
import type { DecoderFactory } from '../../lib/meters/decoder';
import { isIntact } from '../../lib/meters/reasons';
import { forPanel } from '../common/admin';
import { codedError } from '../common/setup';

/** What a reader is doing, for the panel. */
export interface Progress {
  status: string;
  /** Why what has been heard so far cannot be read. The search goes on. */
  fault?: Finding;
  record?: MeterRecord;
  /** Why the port cannot be used. */
  problem?: string;
}

/** A panel that has stopped asking was closed. */
const PANEL_CLOSED_AFTER_MS = 5000;

/** By port. */
export const deployed = new Map<string, { progress: Progress; reader: MeterReader }>();
const detections = new Map<string, { progress: Progress; timer: NodeJS.Timeout; stop(): Promise<void> }>();

/** Resolves once the port is free. */
export async function stopDetection(name: string): Promise<void> {
  await detections.get(name)?.stop();
}

function startDetection(name: string, settings: ReaderSettings, decoders: DecoderFactory[]): void {
  const progress: Progress = { status: '' };
  const stopping = new AbortController();
  const finish = (outcome: Partial<Progress>): void => {
    Object.assign(progress, outcome);
    stopping.abort();
  };
  const events: ReaderEvents = {
    onSearching: (status, fault) => void Object.assign(progress, { status, fault }),
    onFound: () => undefined,
    onFault: () => undefined,
    onRecord(record, status) {
      if (isIntact(record)) finish({ status, record: forPanel(record) });
      else progress.fault = record.reason;
    },
    onFailure(error) {
      finish({ problem: codedError(error).message });
    },
  };
  const running = new MeterReader(settings, decoders, events, stopping.signal).run();
  const stop = async (): Promise<void> => {
    clearTimeout(timer);
    stopping.abort();
    await running;
    if (detections.get(name)?.progress === progress) detections.delete(name);
  };
  const timer = setTimeout(() => void stop(), PANEL_CLOSED_AFTER_MS);
  detections.set(name, { progress, timer, stop });
}

/** The panel asks again and again until there is a record or a problem. `decoders` have the panel's keys. */
export async function detect(
  settings: ReaderSettings,
  decoders: DecoderFactory[],
  isFirst: boolean,
): Promise<Progress> {
  const name = formatPort(settings.place);
  const node = deployed.get(name);
  if (node) {
    const heard = node.reader.decodeRecent(decoders);
    return heard ? { status: heard.found, record: forPanel(heard.record) } : node.progress;
  }
  if (isFirst) {
    await stopDetection(name);
    startDetection(name, settings, decoders);
  }
  const detection = detections.get(name);
  detection?.timer.refresh();
  return detection?.progress ?? { status: '', problem: 'The detection was stopped.' };
}
