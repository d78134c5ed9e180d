// Energy that a meter counted between two of its charges, as when a charge was lost whole.
import { subtractDecimals } from '../../core/decimal';
import { keyText, type Sql } from '../sql/driver';

export interface OutsideEnergy {
  meterId: string | null;
  /** The end of the charge before, and the begin of the one after. */
  from: number;
  to: number;
  beginWh: string;
  endWh: string;
  energyWh: string;
}

const toExact = (wh: number): string => wh.toLocaleString('en', { useGrouping: false, maximumFractionDigits: 9 });

/** By the time of the later charge, which must lie in the range. */
export async function energyOutsideCharges(
  sql: Sql,
  { from, to, meterId }: { from: number; to: number; meterId?: string },
): Promise<OutsideEnergy[]> {
  const own = meterId === undefined ? [] : [keyText(meterId)];
  const rows = await sql.all<Pick<OutsideEnergy, 'meterId' | 'from' | 'to'> & { reached: number; resumed: number }>(
    `SELECT meter_id AS "meterId", ended AS "from", at AS "to", reached, total_from AS resumed FROM (
       SELECT meter_id, at, total_from, max(total_to) OVER earlier AS reached, max(coalesce(end_at, at)) OVER earlier AS ended
       FROM meterproof_charges WHERE total IS NOT NULL ${own.map(() => 'AND meter_id = ?').join('')}
       WINDOW earlier AS (PARTITION BY meter, total ORDER BY total_from, total_to ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
     ) AS charges WHERE total_from > reached AND at >= ? AND at < ? ORDER BY at, meter_id, total_from`,
    ...[...own, from, to],
  );
  return rows.map(({ reached, resumed, ...row }) => {
    const readings = { beginWh: toExact(reached), endWh: toExact(resumed) };
    return { ...row, ...readings, energyWh: subtractDecimals(readings.endWh, readings.beginWh) };
  });
}
