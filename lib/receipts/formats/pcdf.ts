// Porsche: 128.8.0(ST:…)…(PK:…)(SG:…). Everything before (SG: is signed.
import { parseDecimal } from '../../core/decimal';
import { decodeHex } from '../../core/encodings';
import { createReading } from '../../core/readings';
import { createRecord, sha256Hex, type MeterRecord } from '../../core/record';
import { compactTime } from '../../core/time';
import { CURVES } from '../../crypto/curves';
import { ecdsaVerifier } from '../../crypto/ecdsa';
import { toPoint, type Facts } from '../facts';
import { malformed } from './block';
import { endOfMatch, factsIfRead, nextMatch, signedData, type ReceiptFormat } from './receipt-format';

const OPENING = '128.8.0(';
const WHOLE = /128\.8\.0(?:\((?!SG:)[^()]{0,999}\)\s{0,9}){1,99}\(SG:[^()]{0,999}\)/y;
const AFTER_BROKEN = /128\.8\.0\(|\n/g;
const SIGNED_FIELDS = ['ST', 'CT', 'CD', 'TV', 'BV', 'CSC', 'SP', 'RV', 'SI', 'CS', 'HW', 'DT', 'PK'] as const;

export type PcdfDetails = Record<(typeof SIGNED_FIELDS)[number], string>;

function parseFields(signed: string): PcdfDetails {
  const found = [...signed.matchAll(/\(([A-Z]{2,3}):([^()]*)\)/g)];
  const entries = SIGNED_FIELDS.map((name) => {
    const [match, repeated] = found.filter(([, foundName]) => foundName === name);
    if (!match || repeated) throw malformed(`its field ${name} is missing or occurs twice`);
    return [name, match[2]];
  });
  return Object.fromEntries(entries) as PcdfDetails;
}

/** RV counts from zero in each charge, so a final record is a whole charge. */
function pcdfFacts({ details, readings, time }: MeterRecord): Facts {
  const { CSC, ST, SP, SI, HW } = details as PcdfDetails;
  const ends = SP === '1';
  const points = toPoint(ends ? 'end' : 'between', readings[0], 'RV').map((point) => ({
    ...point,
    time,
    counts: 'charge' as const,
  }));
  return {
    series: `${CSC} ${ST}`,
    counter: null,
    begins: false,
    ends,
    identity: `pcdf ${HW} ${CSC} ${ST}`,
    user: SI.split('*')[0] ?? null,
    points: points[0] ? [{ ...points[0], role: 'begin', wh: '0', time: compactTime(ST) }, ...points] : [],
    check: (records, verdict) => {
      if (
        records.some(
          (record) => (record.details as PcdfDetails).SP === '1' && (record.details as PcdfDetails).BV !== '1',
        )
      ) {
        verdict.fail('marked-unbillable', 'The meter marks this charge as not billable: BV is not 1.');
      }
    },
  };
}

const GREEN_TICK =
  'It passes a PCDF record that is not final or not billable, since it checks that only in a .pcdf file.';

function isBillable({ details }: MeterRecord): boolean {
  const { BV, SP } = details as Partial<PcdfDetails>;
  return BV === '1' && SP === '1';
}

export const pcdf: ReceiptFormat = {
  format: 'pcdf',
  label: 'PCDF',
  facts: factsIfRead('RV', pcdfFacts),
  write: (record) => ({ ...signedData('PCDF', 'point')(record), objections: isBillable(record) ? [] : [GREEN_TICK] }),
  inText: {
    opening: /128\.8\.0\(|\(ST:\d{12}\)\(CT:/,
    whole: WHOLE,
    findEnd: (text, start) => endOfMatch(WHOLE, text, start) ?? nextMatch(AFTER_BROKEN, text, start + 1),
  },
  recognises: (text) => text.includes(OPENING),
  parse(text) {
    const start = text.indexOf(OPENING);
    const signatureAt = text.indexOf('(SG:', start);
    const end = text.indexOf(')', signatureAt);
    const signature = signatureAt < 0 || end < 0 ? null : decodeHex(text.slice(signatureAt + 4, end));
    if (!signature) throw malformed('its signature SG is missing or no hex');
    const signed = text.slice(start, signatureAt);
    const details = parseFields(signed);
    const [number = '', unit = null] = details.RV.split('*');
    const exact = parseDecimal(number);
    if (exact === null) throw malformed('its energy RV is no number');
    const warnings = [];
    if (details.TV !== '1')
      warnings.push({ code: 'time-unreliable', message: 'The meter marks its time as not valid.' });
    if (details.BV !== '1')
      warnings.push({ code: 'marked-unbillable', message: 'The meter marks this charge as not billable.' });
    const record = createRecord({
      id: sha256Hex(signed),
      format: 'pcdf',
      meterId: details.HW,
      time: compactTime(details.CT),
      readings: [createReading(null, exact, unit, 'chargeEnergy')],
      warnings,
      details,
      raw: text.slice(start, end + 1),
    });
    return { record, verifier: ecdsaVerifier(CURVES.secp256r1, Buffer.from(signed), signature), recordKey: details.PK };
  },
};
