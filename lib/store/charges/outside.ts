// Energy that a meter counted between two of its charges, as when a charge was lost whole.
import { compareDecimals, subtractDecimals } from '../../core/decimal';
import { groupBy } from '../../core/objects';
import type { Sql } from '../sql/driver';
import { chargePage } from './charge-sums';

export interface OutsideEnergy {
  meterId: string | null;
  /** The end of the charge before, and the begin of the one after. */
  from: number;
  to: number;
  beginWh: string;
  endWh: string;
  energyWh: string;
}

export async function energyOutsideCharges(
  sql: Sql,
  filter: { from: number; to: number; meterId?: string },
): Promise<OutsideEnergy[]> {
  const charges = (await chargePage(sql, filter, 0, 100_000)).reverse();
  return [...groupBy(charges, ({ meterId }) => meterId)].flatMap(([meterId, own]) =>
    own.flatMap(({ at, beginWh }, index) => {
      const before = own[index - 1];
      if (!before?.endWh || !beginWh || compareDecimals(beginWh, before.endWh) <= 0) return [];
      const energyWh = subtractDecimals(beginWh, before.endWh);
      return { meterId, from: before.endAt ?? before.at, to: at, beginWh: before.endWh, endWh: beginWh, energyWh };
    }),
  );
}
