// Model 203: present values that no signature covers.
import { scaleInteger } from '../../core/decimal';
import { SetupError } from '../../core/findings';
import { createReading, collectValues } from '../../core/readings';
import { createRecord, sha256Hex, type MeterRecord, type Reading } from '../../core/record';
import { METER_FAULT } from '../../trust/claim';
import { readModel } from './chain';
import { describeEvents } from '../../receipts/formats/bsm/kinds';
import {
  LIVE,
  LIVE_REGISTERS,
  MODEL_ID,
  NOT_AVAILABLE,
  readPoints,
  type PointValues,
} from '../../receipts/formats/bsm/registers';
import type { Session } from './session';
import { formatSnapshotTime } from '../../receipts/formats/bsm/snapshot';

type Name = keyof typeof LIVE;

// Scale factor, unit, and the points with their OBIS groups C.D.E.
const QUANTITIES: [Name, string, Partial<Record<Name, string>>][] = [
  ['A_SF', 'A', { A: '90.7.0', AphA: '31.7.0', AphB: '51.7.0', AphC: '71.7.0' }],
  ['V_SF', 'V', { PhVphA: '32.7.0', PhVphB: '52.7.0', PhVphC: '72.7.0' }],
  ['Hz_SF', 'Hz', { Hz: '14.7.0' }],
  ['W_SF', 'W', { W: '16.7.0', WphA: '36.7.0', WphB: '56.7.0', WphC: '76.7.0' }],
  ['VA_SF', 'VA', { VA: '9.7.0', VAphA: '29.7.0', VAphB: '49.7.0', VAphC: '69.7.0' }],
  ['VAR_SF', 'var', { VAR: '3.7.0', VARphA: '23.7.0', VARphB: '43.7.0', VARphC: '63.7.0' }],
  ['PF_SF', '%', { PFphA: '33.7.0', PFphB: '53.7.0', PFphC: '73.7.0' }],
  ['TotWh_SF', 'Wh', { TotWhImp: '1.8.0' }],
];

/** SunSpec allows no others; "not available" lies outside too. */
const LARGEST_SCALE = 10;

function readQuantities(points: PointValues<typeof LIVE>): Reading[] {
  return QUANTITIES.filter(([factor]) => Math.abs(points[factor]) <= LARGEST_SCALE).flatMap(([factor, unit, codes]) =>
    Object.entries(codes).flatMap(([name, code]) => {
      const raw = points[name as Name];
      // An accumulator of 0 is SunSpec's "not available".
      if (raw === NOT_AVAILABLE.i16 || (name === 'TotWhImp' && raw === 0)) return [];
      return createReading(`1-0:${code}*255`, scaleInteger(raw, points[factor]), unit);
    }),
  );
}

export async function readLive(session: Session): Promise<MeterRecord> {
  const state = await session.state();
  const registers = await readModel(session.bus, session.chain.require(MODEL_ID.live), LIVE_REGISTERS);
  const points = readPoints(registers, LIVE);
  if (points.Evt !== 0 && points.Evt !== NOT_AVAILABLE.u32) {
    throw new SetupError(
      METER_FAULT,
      `The meter reports a fault, so its values are not used: ${describeEvents(points.Evt)}.`,
    );
  }
  const readings = readQuantities(points);
  const raw = registers.toString('hex');
  return createRecord({
    // The registers name neither meter nor moment, and an idle meter repeats them.
    id: sha256Hex(`${state.MA1} ${state.OS} ${raw}`),
    format: 'bsm',
    meterId: state.MA1,
    time: formatSnapshotTime(state),
    proof: 'checksum',
    readings,
    values: collectValues(readings),
    details: { live: points },
    raw,
  });
}
