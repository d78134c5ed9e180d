// An EMH entry spells out the EDL40 block. It is put together again as a signature-only record, which can be stored.
import { decodeHex } from '../../../core/encodings';
import { scalarText } from '../../../core/json';
import { buildBlock, buildRegister, malformed } from '../../formats/block';
import { signatureOnlyXml } from '../../formats/edl40/signature-only';
import { EDL40, EDL40_BYTES } from '../../formats/edl40/signed-block';
import { valueAt } from './entry';

const P192_SIGNATURE_BYTES = 48;

export function rebuildEmhRecord(entry: unknown): string {
  const text = (path: string, form: RegExp): string => {
    const written = scalarText(valueAt(entry, ...path.split('.')));
    if (written === null || !form.test(written)) throw malformed(`${path} is missing or unreadable`);
    return written;
  };
  const integer = (path: string): bigint => BigInt(text(path, /^-?\d{1,20}$/));
  const hexNumber = (path: string): bigint => BigInt(`0x${text(path, /^[0-9a-f]{1,16}$/i)}`);
  const bytes = (path: string): Buffer => {
    const decoded = decodeHex(text(path, /^.{1,400}$/s));
    if (!decoded) throw malformed(`${path} is no hex`);
    return decoded;
  };
  const localTime = (path: string): bigint =>
    integer(`${path}.timestamp`) + 60n * (integer(`${path}.localOffset`) + integer(`${path}.seasonOffset`));
  const logbook = bytes('additionalInfo.indexes.logBook');
  const signature = bytes('signature');
  const block = buildBlock(EDL40_BYTES, EDL40, {
    serverId: bytes('meterInfo.meterId'),
    time: localTime('measuredValue.timestampLocal'),
    status: hexNumber('additionalInfo.status'),
    secondsIndex: integer('additionalInfo.indexes.timer'),
    pagination: hexNumber('measurementId'),
    register: buildRegister({
      obis: bytes('measurand.id'),
      unit: integer('measuredValue.unitEncoded'),
      scaler: integer('measuredValue.scale'),
      value: integer('measuredValue.value'),
    }),
    logbook,
    // Signed as text, though it looks like hex.
    contractId: Buffer.from(text('contract.id', /^/)),
    contractTime: localTime('contract.timestampLocal'),
  });
  const key = decodeHex(scalarText(valueAt(entry, 'meterInfo', 'publicKey')) ?? '');
  const whole =
    signature.length === P192_SIGNATURE_BYTES ? Buffer.concat([signature, logbook], signature.length + 2) : signature;
  return signatureOnlyXml(key ?? Buffer.alloc(0), whole, block);
}
