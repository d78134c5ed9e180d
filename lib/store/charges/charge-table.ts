// The list of charges. A bill is final; any other verdict gives way to a later one on the same records.
import { ALREADY_BILLED, billOf, Bills, hasSetBegin } from '../../billing/bills';
import type { Charge } from '../../billing/judge';
import { stepOf, type Step } from '../../billing/step';
import type { MeterRecord } from '../../core/record';
import { METER_FAULT } from '../../trust/claim';
import { addBills, billsLike } from './bill-table';
import type { Calendar } from '../../core/calendar';
import { rejectionOf } from './handed';
import { lockOf, recordMark } from '../sql/marks';
import { keyText, type Sql, type Value } from '../sql/driver';
import { whyNotOwed } from '../../billing/invoice';

/** The bills of the list itself, whoever judged them. */
const LISTED = 'listed';

export const stepsIn = ({ records }: Charge): Step[] => records.map(stepOf);

const isMetersOwn = (record: MeterRecord): boolean => [undefined, METER_FAULT].includes(rejectionOf(record));

/** A charge belongs to the day on which it began. */
function timeOf({ begin, end, records }: Charge, calendar: Calendar, isProven: boolean): number {
  const times = (isProven ? [begin, end, records[0]?.time] : []).map((time) => (time ? calendar.parse(time) : null));
  const own = times.find((time) => time !== null && hasSetBegin([time, times[1] ?? time]));
  return own ?? Math.min(Date.now(), Date.parse(records[0]?.receivedAt ?? '') || Infinity);
}

function rowOf(charge: Charge, calendar: Calendar): Value[] {
  const { records, ...summary } = charge;
  const [anchor, text] = [records.findLast(isMetersOwn), JSON.stringify(records)];
  const at = timeOf(charge, calendar, anchor !== undefined);
  const { id, meterId, user, billable, energyWh } = charge;
  return [
    keyText(id),
    keyText(meterId ?? null),
    keyText(user ?? null),
    at,
    Number(billable),
    billable && !whyNotOwed(charge) ? energyWh : null,
    anchor ? recordMark(anchor) : null,
    text.length,
    JSON.stringify(summary),
    text,
  ];
}

/** Files and ledgers are judged apart, so two of them can bill the same energy under different ids. The sums must not. */
async function checkedAgainstList(sql: Sql, charge: Charge, isFinal: boolean): Promise<Charge | undefined> {
  const bill = billOf(stepsIn(charge), charge);
  const bills = new Bills(await billsLike(sql, LISTED, bill));
  if (bills.hasId(bill.id)) return undefined;
  if (!isFinal && bills.overlap(bill))
    return { ...charge, billable: false, energyWh: null, register: null, reasons: [ALREADY_BILLED] };
  await addBills(sql, LISTED, [bill]);
  return charge;
}

const COLUMNS = ['meter_id', 'user_id', 'at', 'billable', 'energy_wh', 'anchor', 'size', 'charge', 'records'];
const REPLACE_UNBILLED = `ON CONFLICT (id) DO UPDATE SET ${COLUMNS.map((name) => `${name} = excluded.${name}`).join()}
  WHERE meterproof_charges.billable = 0`;

/** With `isFinal`, a billable charge is listed as such even if it overlaps another. */
export async function fileCharges(
  sql: Sql,
  charges: readonly Charge[],
  calendar: Calendar,
  isFinal = false,
): Promise<void> {
  await sql.lock(charges.flatMap(({ records: [first] }) => (first ? lockOf(stepOf(first, 0).meter) : [])));
  for (const handed of charges) {
    const charge = handed.billable ? await checkedAgainstList(sql, handed, isFinal) : handed;
    if (!charge) continue;
    // An incomplete charge had another id if it lacked its begin.
    await sql.run(
      `DELETE FROM meterproof_charges WHERE billable = 0 AND anchor IN (SELECT value FROM ${sql.dialect.texts})`,
      JSON.stringify(charge.records.filter(isMetersOwn).map(recordMark)),
    );
    await sql.insert(`meterproof_charges (id, ${COLUMNS.join()})`, [rowOf(charge, calendar)], REPLACE_UNBILLED);
  }
}
