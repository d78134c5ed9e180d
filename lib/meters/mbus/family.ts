// DLMS and M-Bus records are one family, since they share their frames.
import type { MeterRecord } from '../../core/record';
import { spacedHex, type Family, type RecordTraits } from '../family';
import { isCountOf } from '../iec/sub-meters';
import { profileNamed } from './dlms/profiles';
import { DlmsReader, type DlmsDetails } from './dlms/reader';
import { MbusFramer } from './framer';
import { otherReceiverIn } from './links/other-receivers';
import type { OmsDetails } from './oms/frame';
import { OmsReader } from './oms/reader';
import { createRadioReader } from './radio-messages';

const FRAME_START =
  / 68( ..)\1 68 (?:[57]3|[0-3]8 .. 72)| a5 .2 03 .. 4[46]| (?:54|43|53) 31 3b 31 3b 31 3b| 7e a.(?: ..){6,9} e6 e7 00| db 08(?: [45].){3}| 10 40 f0 30 16/;

function traits({ details }: MeterRecord<DlmsDetails | OmsDetails>): RecordTraits {
  const { link, frameCounter } = details;
  if (link === 'oms') return { hasCrc: details.hasCrc === true, frameCounter };
  return { hasCrc: link === 'hdlc' || details.layout === 'dsmr', systemTitle: details.systemTitle, frameCounter };
}

export const mbus: Family = {
  node: 'mbus-decrypt',
  formats: { dlms: 'DLMS', oms: 'M-Bus' },
  fallbackFormat: 'dlms',
  serial: [
    { baudRate: 115_200, parity: 'none' },
    { baudRate: 2400, parity: 'even' },
    { baudRate: 2400, parity: 'none' },
  ],
  recognises: (sample) => FRAME_START.test(spacedHex(sample)),
  wrongNode: {
    code: 'meter-speaks-dlms',
    message: 'This is wired or wireless M-Bus, HDLC or encrypted DLMS. Use the mbus-decrypt node for this meter.',
  },
  explainNoise: otherReceiverIn,
  intactReasons: [
    'missing-key',
    'wrong-key',
    'tag-failed',
    'downgrade',
    'compressed',
    'unsupported-suite',
    'unsupported-mode',
    'oms-mode-7',
    'no-readings',
  ],
  traits,
  isCountOf,
  prepare(settings) {
    const profile = profileNamed(settings.profile);
    const oms = new OmsReader(settings);
    return (stream) => {
      const framer = new MbusFramer(stream, new DlmsReader(settings, profile), oms);
      return { framer, ...createRadioReader(oms, framer) };
    };
  },
};
