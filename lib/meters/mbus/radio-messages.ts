// A radio frame has no start sequence, so it comes as a message of its own and not through the framer.
import { toFinding } from '../../core/findings';
import { enforceLimit } from '../../core/limits';
import { unreadableRecord, type MeterRecord } from '../../core/record';
import type { FamilyDecoder } from '../family';
import type { FrameFinder } from './links/frame-finder';
import { RadioInput } from './links/radio-input';
import type { OmsReader } from './oms/reader';

export function createRadioReader(oms: OmsReader, framer: FrameFinder): Omit<FamilyDecoder, 'framer'> {
  const radio = new RadioInput();
  const readMessages = (input: unknown): MeterRecord[] | undefined => {
    const records: MeterRecord[] = [];
    try {
      const frames = radio.framesIn(input, framer.isInsideFrame);
      if (!frames) return undefined;
      for (const frame of frames) {
        const record = oms.readRadio(frame);
        if (record) enforceLimit('documentRecords', records.push(record));
      }
    } catch (error) {
      records.push(unreadableRecord('oms', '', toFinding(error)));
    }
    return records;
  };
  return { readMessages, mayOpenMessage: (input) => typeof input === 'string' && radio.printed.mayOpenWith(input) };
}
