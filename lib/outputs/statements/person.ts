// The statement of one person's charges. It is the difference between what is owed and what stands on earlier statements.
import { whyNotOwed } from '../../billing/invoice';
import { shiftDecimal } from '../../core/decimal';
import type { Finding } from '../../core/findings';
import { enforceLimit, LIMITS } from '../../core/limits';
import { groupBy } from '../../core/objects';
import { Turns } from '../../core/turns';
import { chargingSpan, priceCharge } from '../../store/charges/amounts';
import { chargePage, chargesWithIds, type ListedCharge } from '../../store/charges/charge-sums';
import {
  findOutdated,
  findStated,
  findUnstated,
  listClosedMonths,
  readStatement,
  type StatedCharge,
  type StatementKey,
} from '../../store/charges/statements';
import type { Sql } from '../../store/sql/driver';
import { OTHER_CURRENCY, type Draft, type Drafting } from './drafting';
import { formatMonth, monthSpan } from './month';
import { coversMeter, storedKey, type Holder } from './holders';
import {
  isReversal,
  priceLine,
  reverseLine,
  UNPRICED,
  type LeftOut,
  type Statement,
  type StatementLine,
} from './statement';

const WITHDRAWN: Finding = {
  code: 'withdrawn',
  message: 'Later records show that this charge is not owed as it stood.',
};

/** The proof tells the first, and the others do not bear on the figures. */
const UNMENTIONED_WARNINGS = ['unpinned-key', 'ocmf-nonconforming', 'tps-will-refuse', 'chargy-will-refuse'];

const whyLeftOut = (charge: ListedCharge): Finding | undefined => charge.reasons[0] ?? whyNotOwed(charge);

const inOrder = (charges: readonly ListedCharge[]): ListedCharge[] =>
  charges.toSorted((left, right) => left.at - right.at || (left.id < right.id ? -1 : 1));

function describe(drafting: Drafting, { id, meterId, at, endAt }: ListedCharge): Omit<LeftOut, 'reason'> {
  return {
    id,
    meterId,
    meterName: meterId && drafting.view.meterName(meterId),
    begin: drafting.formatTime(at),
    end: endAt === null ? null : drafting.formatTime(endAt),
  };
}

async function chargeLines(sql: Sql, drafting: Drafting, charges: readonly ListedCharge[]): Promise<StatementLine[]> {
  const { view, request } = drafting;
  if (charges.length === 0) return [];
  const list = request.tariff && (await drafting.priceList(sql, request.tariff, chargingSpan(charges)));
  const lines: StatementLine[] = [];
  const turns = new Turns();
  for (const charge of charges) {
    const { user, beginWh, endWh, energyWh, proof } = charge;
    const month = formatMonth(view.calendar, charge.at);
    const line: StatementLine = {
      kind: 'charge',
      ...(month !== request.month && { correction: { type: 'late', month } }),
      ...describe(drafting, charge),
      user,
      beginWh,
      endWh,
      energyWh,
      ...UNPRICED,
      proof,
      isEstimate: false,
      warnings: charge.warnings.filter(({ code }) => !UNMENTIONED_WARNINGS.includes(code)),
    };
    if (list) {
      const cost = await priceCharge(sql, charge, list, view);
      if ('lacks' in cost) line.priceMissing = list.explain(cost);
      else Object.assign(line, priceLine(cost.amounts, shiftDecimal(energyWh ?? '0', -3), cost.price));
      line.isEstimate = !('lacks' in cost) && cost.isEstimate;
    }
    lines.push(line);
    if (turns.isDue) await turns.pass();
  }
  return lines;
}

interface Reversals {
  lines: StatementLine[];
  leftOut: LeftOut[];
  reversed: StatedCharge[];
  /** Those that are owed with other figures now. */
  changed: ListedCharge[];
}

/** Takes back the lines of earlier statements that are no longer true. */
async function draftReversals(sql: Sql, drafting: Drafting, earlier: readonly StatementKey[]): Promise<Reversals> {
  const found: Reversals = { lines: [], leftOut: [], reversed: [], changed: [] };
  const numbers = earlier.map(({ number }) => number);
  const outdated = numbers.length > 0 ? await findOutdated(sql, numbers) : [];
  for (const [number, rows] of [...groupBy(outdated, (row) => row.number)].sort(([left], [right]) => left - right)) {
    const statement = await readStatement<Statement>(sql, { number });
    const byId = new Map(rows.map((row) => [row.chargeId, row]));
    const current = groupBy(await chargesWithIds(sql, [...byId.keys()]), ({ id }) => id);
    for (const line of statement.lines) {
      const row = byId.get(line.id ?? '');
      if (!row || isReversal(line) || !coversMeter(drafting.request.meterId, line.meterId)) continue;
      if (!drafting.canReverse(statement)) {
        const { id, meterId, meterName, begin, end } = line;
        found.leftOut.push({ id, meterId, meterName, begin, end, reason: { ...OTHER_CURRENCY }, number });
        continue;
      }
      const versions = current.get(row.chargeId) ?? [];
      const owed = versions.find(({ isOwed }) => isOwed);
      const reason = owed ? undefined : (versions.map(whyLeftOut).find(Boolean) ?? { ...WITHDRAWN });
      const month = line.correction?.month ?? statement.month;
      found.lines.push(reverseLine(line, { type: 'reversal', month, number, ...(reason && { reason }) }));
      found.reversed.push(row);
      if (owed && storedKey(owed.user) === row.userKey) found.changed.push(owed);
    }
  }
  return found;
}

/**
 * Owed charges of earlier months that stand on no statement. A month counts once it was issued for this person or for
 * everyone. Until then its charges wait for its own statement.
 */
async function findLate(
  sql: Sql,
  drafting: Drafting,
  holder: Holder,
  earlier: readonly StatementKey[],
): Promise<ListedCharge[]> {
  const { calendar } = drafting.view;
  const closed = [...earlier, ...(await listClosedMonths(sql)).map((month) => ({ month, meterId: null }))];
  const [first] = closed.map(({ month }) => month).sort();
  if (first === undefined) return [];
  const ids = await findUnstated(sql, holder.keys, { from: monthSpan(calendar, first).from, to: drafting.span.from });
  return (ids.length > 0 ? await chargesWithIds(sql, ids) : []).filter((charge) => {
    const month = formatMonth(calendar, charge.at);
    return charge.isOwed && closed.some((one) => one.month === month && coversMeter(one.meterId, charge.meterId));
  });
}

/** `issued` are this person's statements so far. */
export async function draftPerson(
  sql: Sql,
  drafting: Drafting,
  holder: Holder,
  issued: readonly StatementKey[],
): Promise<Draft> {
  const { span, request } = drafting;
  const isWanted = ({ meterId }: ListedCharge): boolean => coversMeter(request.meterId, meterId);
  const all = await chargePage(sql, { ...span, users: holder.keys }, 0, LIMITS.answerRows + 1);
  enforceLimit('answerRows', all.length);
  const own = inOrder(all.filter(isWanted));
  const stated = own.length > 0 ? await findStated(sql, holder.keys, span) : new Map<string, number>();
  const earlier = issued.filter(({ month }) => month <= request.month);
  const reversals = await draftReversals(sql, drafting, earlier);
  const reversedIds = new Set(reversals.reversed.map(({ chargeId }) => chargeId));
  const standsOn = ({ id }: ListedCharge): number | undefined => (reversedIds.has(id) ? undefined : stated.get(id));

  const restated = reversals.changed.filter(({ at, user }) => at < span.from && holder.keys.includes(storedKey(user)));
  const late = inOrder([...(await findLate(sql, drafting, holder, earlier)), ...restated].filter(isWanted));
  const due = own.filter((charge) => charge.isOwed && standsOn(charge) === undefined);
  const leftOut = own.flatMap((charge): LeftOut[] => {
    const number = charge.isOwed ? standsOn(charge) : undefined;
    const reason = number
      ? { code: 'already-stated', message: `It stands on statement ${number}.` }
      : whyLeftOut(charge);
    return reason ? [{ ...describe(drafting, charge), reason, ...(number && { number }) }] : [];
  });
  const lines = [
    ...(await chargeLines(sql, drafting, due)),
    ...reversals.lines,
    ...(await chargeLines(sql, drafting, late)),
  ];

  const meterId = request.meterId === undefined ? null : (lines[0]?.meterId ?? request.meterId);
  const head = { subject: 'person', user: holder.name || null, note: holder.note, meterId, isPartial: false } as const;
  return {
    statement: drafting.compose(head, lines, [...leftOut, ...reversals.leftOut]),
    person: holder.name,
    userKey: holder.keys[0] ?? '',
    meterId,
    added: [...due, ...late].map(({ id, user, energyWh }) => ({
      chargeId: id,
      userKey: storedKey(user),
      energyWh: energyWh ?? '0',
    })),
    reversed: reversals.reversed,
  };
}
