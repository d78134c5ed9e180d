import { CHARGE_REGISTER } from '../bsm/snapshot';
import { parseDecimal, subtractDecimals } from '../../../core/decimal';
import { scalarText } from '../../../core/json';
import { gather, isObject } from '../../../core/objects';
import type { MeterRecord } from '../../../core/record';
import { exponentTo, inWh } from '../../../core/units';
import { ERROR_LEVELS } from './conformance';
import { END_TYPES, parseReadings, parsePagination, type OcmfReading } from './entries';
import type { OcmfDetails } from './record';
import { lookUpRegister } from './registers';
import {
  bsmIdentity,
  bsmUser,
  CLOCK_UNSET,
  SOFTWARE_CHANGED,
  STEP_WH,
  TIME_STOOD,
  TOTAL_MISMATCH,
} from '../bsm/billing';
import { toRole, varies, type Facts, type Point, type Verdict } from '../../facts';

interface OcmfFacts extends Facts {
  entries: OcmfReading[];
}

const isBegin = ({ type }: OcmfReading): boolean => type === 'B';
const isEnd = ({ type }: OcmfReading): boolean => END_TYPES.has(type);

const COUNTS: Partial<Record<string, Point['counts']>> = { chargeEnergy: 'charge', energyImport: 'total' };

function measureResolution(exact: string, unit: string | null): number {
  const point = exact.indexOf('.');
  return 10 ** ((exponentTo('Wh', unit) ?? 0) - (point < 0 ? 0 : exact.length - point - 1));
}

function listPoints(entries: readonly OcmfReading[]): Point[] {
  const points: Point[] = [];
  for (const entry of entries) {
    const { obis, exact, unit, time } = entry;
    const wh = exact === null ? null : inWh(exact, unit);
    if (exact === null || wh === null) continue;
    const { key, rank, isExport, name } = lookUpRegister(obis);
    const role = toRole(isBegin(entry), isEnd(entry));
    const resolution = measureResolution(exact, unit);
    points.push({ role, register: obis, key, rank, isExport, counts: COUNTS[name ?? ''], wh, resolution, time });
  }
  return points;
}

/** Version 0.1 has the level in IS. */
function isUnassigned({ IS, IL, IT }: OcmfDetails): boolean {
  return IS === false || IS === 'false' || IS === 'NONE' || IL === 'NONE' || IT === 'NONE' || IT === 'DENIED';
}

function checkIdentification(payloads: OcmfDetails[], verdict: Verdict): void {
  // Version 0.1 has the level in IS.
  const level = gather(payloads, ({ IL, IS }) => [IL, IS]).find((text) => ERROR_LEVELS.has(text));
  if (typeof level === 'string')
    verdict.fail('user-unverified', `The identification of the user failed: IL is ${level}.`);
}

function checkEntries(entries: OcmfReading[], payloads: OcmfDetails[], verdict: Verdict): void {
  const begin = entries.find(isBegin);
  const end = entries.findLast(isEnd);
  if (!begin || !end) return;
  if (begin.status === null || end.status === null) {
    verdict.fail('status-missing', 'The begin or the end has no status ST, so the meter does not vouch for it.');
  }
  if (begin.clock === 'R' && end.clock !== 'R') {
    verdict.fail('clock-changed', 'The clock was relative (R) at the begin but not at the end.');
  }
  const countsErrors = payloads.some(({ FV }) => /^0\.[0-4]/.test(scalarText(FV) ?? ''));
  if (countsErrors && begin.errorCount !== end.errorCount) {
    verdict.fail('error-count-changed', "The meter's error counter EI changed during the charge.");
  }
  if (begin.clock !== 'S' || end.clock !== 'S') {
    verdict.warn(
      'clock-unsynchronised',
      "The meter's clock was not synchronised: bill the energy, not the time of day.",
    );
  }
}

/** A BSM's OCMF text has the total in XV and its tags in X2 and X3, so the rules for its snapshots hold here too. */
function checkBsm(payloads: OcmfDetails[], entries: OcmfReading[], verdict: Verdict): void {
  const totalsAtReset = payloads.flatMap(({ RD }) => {
    const { RI, RV, RU, XV, XU } = Array.isArray(RD) && isObject(RD[0]) ? RD[0] : ({} as OcmfDetails);
    const own = parseDecimal(scalarText(RV) ?? '');
    const total = parseDecimal(scalarText(XV) ?? '');
    if (own === null || total === null || RI !== CHARGE_REGISTER || RU !== XU) return [];
    const wh = inWh(subtractDecimals(total, own), scalarText(RU));
    return wh === null ? [] : Number(wh);
  });
  if (totalsAtReset.length === 0) return;
  if (totalsAtReset.some((wh) => Math.abs(wh - (totalsAtReset[0] ?? wh)) > STEP_WH)) verdict.fail(...TOTAL_MISMATCH);
  const versions = payloads.map(({ ID, X2, X3 }) =>
    [ID, X2, X3].map(scalarText).find((text) => text?.startsWith('csc-sw-version:')),
  );
  if (varies(versions)) verdict.fail(...SOFTWARE_CHANGED);
  if (entries.some(({ clock }) => clock === 'U')) verdict.fail(...CLOCK_UNSET);
  else if (new Set(entries.map(({ time }) => time)).size < payloads.length) verdict.fail(...TIME_STOOD);
}

function check(records: readonly MeterRecord[], verdict: Verdict, facts: readonly Facts[]): void {
  const payloads = records.map(({ details }) => details as OcmfDetails);
  if (varies(payloads.map(({ GS }) => scalarText(GS)).filter((id) => id !== null))) {
    verdict.fail('meters-differ', 'The records were signed by different gateways (GS).');
  }
  checkIdentification(payloads, verdict);
  const entries = gather(facts as readonly Partial<OcmfFacts>[], (own) => own.entries ?? []);
  if (entries[0]?.obis === CHARGE_REGISTER) checkBsm(payloads, entries, verdict);
  checkEntries(entries, payloads, verdict);
}

function givenText(value: unknown): string | undefined {
  const text = scalarText(value);
  return text === null || text === '' ? undefined : text;
}

export function ocmfFacts(record: MeterRecord): OcmfFacts {
  const payload = record.details as OcmfDetails;
  const entries = parseReadings(payload);
  const { series = 'T', counter = null } = parsePagination(payload) ?? {};
  const begins = entries.some(isBegin);
  const ends = entries.some(isEnd);
  const isBsm = entries[0]?.obis === CHARGE_REGISTER;
  const id = scalarText(payload.ID);
  const clock = entries.at(-1)?.clock;
  return {
    series,
    socket: givenText(payload.CI),
    isMeterUnnamed: givenText(payload.MS) === undefined,
    gateway: givenText(payload.GS),
    counter,
    begins,
    ends,
    onGap: 'fail',
    isClockUnset: clock === 'U' || clock === 'R',
    // Fiscal readings have a counter of their own, and some meters give them TX all the same.
    isFiscal: series === 'F',
    identity: isBsm && begins && !ends ? bsmIdentity(record, counter) : undefined,
    user: isBsm ? bsmUser(id, scalarText(payload.X2), scalarText(payload.X3)) : id,
    isUnassigned: isUnassigned(payload),
    points: listPoints(entries),
    entries,
    check,
  };
}
