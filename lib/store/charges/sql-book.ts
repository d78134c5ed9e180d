import type { Bill } from '../../billing/bills';
import type { Book, Entry, Range } from '../../billing/book';
import { ONLY_A_GAP } from '../../billing/one-at-a-time';
import { placeOf, seriesOf, signerOf, type Place, type Step } from '../../billing/step';
import { Turns } from '../../core/turns';
import type { VerifyOptions } from '../../trust/key-choice';
import { addBills, billsLike } from './bill-table';
import { markOf, recordMark } from '../sql/marks';
import { chunksOf, type Sql, type Value } from '../sql/driver';
import { evidenceOf, stepFromEvidence } from './evidence';
import { windowAround } from './window';

/** The ledger of all nodes that name their database. */
export const SHARED_LEDGER = 'shared';
/** Where a ledger's verdicts wait in the outbox. */
export const boxOf = (ledger: string): string => `charges ${ledger}`;
/** In `company`: the next sweep judges this record's charge. */
export const TO_REVIEW = 'to review';

const COLUMNS =
  'meterproof_ledger (ledger, mark, series, signer, counter, at, is_closed, is_fault, since, verdict, company, place, evidence)';
const ENTRY = 'mark, series, signer, since, verdict, company, place';
const MOST_OTHERS = 10_000;
const MOST_SOCKETS = 16;

type Row = Omit<Entry, keyof Place> & { place: string };

const entryOf = ({ place, ...row }: Row): Entry => Object.assign(JSON.parse(place) as Place, row);
const isMarked = ({ begins, ends }: Place): boolean => begins || ends;
const marksOf = (entries: readonly Entry[]): string => JSON.stringify(entries.map(({ mark }) => mark));

export class SqlBook implements Book {
  /** `verified` spares checking a signature twice. It holds steps by series and mark. */
  constructor(
    private readonly sql: Sql,
    private readonly ledger: string,
    private readonly options: VerifyOptions = {},
    private readonly verified = new Map<string, Step>(),
  ) {}

  entryFor(step: Step, changes: Partial<Entry> = {}): Entry {
    // The ledger's name is part of both, so that their indexes need not hold it.
    const [series, signer] = [markOf(`${this.ledger} ${seriesOf(step)}`), markOf(`${this.ledger} ${signerOf(step)}`)];
    return {
      ...placeOf(step),
      mark: recordMark(step.record),
      series,
      signer,
      since: Date.now(),
      verdict: null,
      company: null,
      ...changes,
    };
  }

  /** A record without evidence is closed. One that is there already is left as it is. */
  put(held: readonly { entry: Entry; evidence: string | null }[]): Promise<void> {
    const rows = held.map(({ entry, evidence }) => {
      const { mark, series, signer, counter, time, since, verdict, company } = entry;
      const place = JSON.stringify(placeOf(entry));
      return [
        this.ledger,
        mark,
        series,
        signer,
        counter,
        time ?? 0,
        Number(evidence === null),
        Number(entry.isFault),
        since,
        verdict,
        company,
        place,
        evidence,
      ];
    });
    return this.sql.insert(COLUMNS, rows);
  }

  /** For records and charges of which nothing is known but that they are finished. */
  putFinished(marks: readonly string[]): Promise<void> {
    return this.sql.insert(
      COLUMNS,
      marks.map((mark) => [this.ledger, mark, '', '', null, 0, 1, 0, 0, null, null, '{}', null]),
    );
  }

  async hold(step: Step): ReturnType<Book['hold']> {
    const entry = this.entryFor(step);
    const rows = await this.sql.all<Row & { is_closed: number }>(
      `SELECT ${ENTRY}, is_closed FROM meterproof_ledger WHERE ledger = ? AND mark = ?`,
      ...[this.ledger, entry.mark],
    );
    if (rows.some((row) => row.is_closed)) return null;
    const known = rows.map(entryOf).find(({ series }) => series === entry.series);
    // Where marks are unsigned, a copy with none or with wrong ones must not stand in the way of the real one.
    if (known && (!isMarked(step) || (known.begins === step.begins && known.ends === step.ends)))
      return { entry: known, isNew: false };
    if (known) await this.sql.run(`DELETE FROM meterproof_ledger WHERE ${this.among}`, ...this.valuesFor([known]));
    await this.put([{ entry, evidence: evidenceOf(step.record) }]);
    this.verified.set(entry.series + entry.mark, step);
    return { entry, isNew: true };
  }

  async closesGap({ signer, counter }: Entry): Promise<boolean> {
    if (counter === null) return false;
    const statement = 'SELECT DISTINCT counter FROM meterproof_ledger WHERE signer = ? AND counter IN (?, ?)';
    return (await this.sql.all(statement, signer, counter - 1, counter + 1)).length === 2;
  }

  async isFollowed({ series, counter }: Entry): Promise<boolean> {
    return (await this.select('series = ? AND is_closed = 0 AND counter > ? LIMIT 1', series, counter)).length > 0;
  }

  around(anchor: Entry): Promise<Entry[]> {
    const select = (condition: string, limit: number, ...values: Value[]): Promise<Entry[]> =>
      this.select(`series = ? AND is_closed = 0 ${condition} LIMIT ${limit}`, anchor.series, ...values);
    return windowAround(select, anchor);
  }

  endsWithGapAfter({ signer, counter }: Entry): Promise<Entry[]> {
    const condition = `signer = ? AND counter > ? AND is_closed = 0 AND verdict LIKE ? AND place LIKE '%"ends":true%'`;
    return this.select(`${condition} ORDER BY counter LIMIT ${MOST_SOCKETS}`, signer, counter, `${ONLY_A_GAP}%`);
  }

  async others(own: readonly Entry[], stretch: Range | undefined, time: Range | undefined): Promise<Place[]> {
    const within = async (condition: string, range: Range | undefined): Promise<Entry[]> =>
      range ? this.select(`signer = ? AND ${condition} LIMIT ${MOST_OTHERS}`, own[0]?.signer ?? '', ...range) : [];
    const found = [
      ...(await within('counter BETWEEN ? AND ? ORDER BY counter', stretch)),
      ...(await within('is_fault = 1 AND at BETWEEN ? AND ?', time)),
    ];
    const byMark = new Map(found.map((entry) => [entry.mark, entry]));
    for (const { mark } of own) byMark.delete(mark);
    return [...byMark.values()];
  }

  async stepsOf(entries: readonly Entry[]): Promise<Step[]> {
    // Another worker may have replaced a record's unsigned marks.
    const remembered = ({ series, mark, begins, ends }: Entry): Step | undefined => {
      const step = this.verified.get(series + mark);
      return step?.begins === begins && step.ends === ends ? step : undefined;
    };
    const steps = new Map(entries.map((entry) => [entry.mark, remembered(entry)]));
    const turns = new Turns();
    for (const chunk of chunksOf(
      entries.filter(({ mark }) => !steps.get(mark)),
      500,
    )) {
      const statement = `SELECT mark, series, evidence FROM meterproof_ledger WHERE ${this.among}`;
      for (const row of await this.sql.all<Record<'mark' | 'series' | 'evidence', string>>(
        statement,
        ...this.valuesFor(chunk),
      )) {
        const step = stepFromEvidence(JSON.parse(row.evidence), this.options);
        steps.set(row.mark, step);
        this.verified.set(row.series + row.mark, step);
        if (turns.isDue) await turns.pass();
      }
    }
    return [...steps.values()].filter((step) => step !== undefined);
  }

  async billsLike(bill: Bill): Promise<Bill[]> {
    const bills = await billsLike(this.sql, this.ledger, bill);
    const finished = await this.sql.all(
      'SELECT mark FROM meterproof_ledger WHERE ledger = ? AND mark = ?',
      this.ledger,
      markOf(bill.id),
    );
    return finished.length > 0 ? [...bills, { ...bill, meter: '' }] : bills;
  }

  note(entries: readonly Entry[], changes: Partial<Pick<Entry, 'since' | 'verdict' | 'company'>>): Promise<void> {
    const assignments = Object.keys(changes).map((column) => `${column} = ?`);
    return this.sql.run(
      `UPDATE meterproof_ledger SET ${assignments.join()} WHERE ${this.among}`,
      ...Object.values(changes),
      ...this.valuesFor(entries),
    );
  }

  /** Also the copies that unsigned labels have put into other series. */
  async close(entries: readonly Entry[], bill?: Bill): Promise<void> {
    await this.sql.run(
      `UPDATE meterproof_ledger SET is_closed = 1, evidence = NULL, verdict = NULL, company = NULL
       WHERE ledger = ? AND mark IN (SELECT value FROM ${this.sql.dialect.texts})`,
      ...[this.ledger, marksOf(entries)],
    );
    if (bill) await addBills(this.sql, this.ledger, [bill]);
    for (const { series, mark } of entries) this.verified.delete(series + mark);
  }

  /** Records that are marked for review, and those that have waited for a verdict since before `cutoff`. */
  async due(cutoff: number, limit: number): Promise<Entry[]> {
    const marked = await this.select(`company = '${TO_REVIEW}' AND ledger || '' = ? LIMIT ${limit}`, this.ledger);
    if (marked.length > 0) return marked;
    return this.select(
      `is_closed = 0 AND verdict IS NULL AND since < ? AND ledger || '' = ? LIMIT ${limit}`,
      cutoff,
      this.ledger,
    );
  }

  async countOpen(): Promise<number> {
    const condition = `is_closed = 0 AND verdict IS NULL AND since >= 0 AND ledger || '' = ?`;
    const statement = `SELECT count(DISTINCT series || '') AS count FROM meterproof_ledger WHERE ${condition}`;
    return (await this.sql.all<{ count: number }>(statement, this.ledger))[0]?.count ?? 0;
  }

  /** As it is now; undefined if it has been closed. */
  async refreshed(entry: Entry): Promise<Entry | undefined> {
    return (await this.select(`${this.among} AND is_closed = 0`, ...this.valuesFor([entry])))[0];
  }

  /** Marks the charges that lack nothing but records in between, and have not timed out. */
  reviewGaps(cutoff: number): Promise<void> {
    return this.sql.run(
      `UPDATE meterproof_ledger SET company = '${TO_REVIEW}'
       WHERE is_closed = 0 AND series > '' AND ledger || '' = ? AND verdict LIKE ? AND since >= ?`,
      ...[this.ledger, `${ONLY_A_GAP}%`, cutoff],
    );
  }

  // `|| ''` keeps SQLite from choosing an index that would have it read every record of the ledger or the series.
  private get among(): string {
    return `ledger = ? AND series || '' = ? AND mark IN (SELECT value FROM ${this.sql.dialect.texts})`;
  }

  private valuesFor(entries: readonly Entry[]): Value[] {
    return [this.ledger, entries[0]?.series ?? '', marksOf(entries)];
  }

  private async select(condition: string, ...values: Value[]): Promise<Entry[]> {
    return (await this.sql.all<Row>(`SELECT ${ENTRY} FROM meterproof_ledger WHERE ${condition}`, ...values)).map(
      entryOf,
    );
  }
}
