// Texts that must leave even if the process dies first. Each is put in with its transaction, and taken out once it has left.
import { newTicket } from '../sql/marks';
import type { Job, Queue } from '../sql/queue';
import { keyText, type Sql } from '../sql/driver';

export interface Letter {
  ticket: string;
  content: string;
}

export const letterOf = (content: string): Letter => ({ ticket: newTicket(), content });

export class Outbox {
  private readonly removing: Job<readonly string[], null> = {
    mode: 'write',
    mostAtOnce: 500,
    run: async (sql, lists) => {
      const statement = `DELETE FROM meterproof_outbox WHERE box = ? AND ticket IN (SELECT value FROM ${sql.dialect.texts})`;
      await sql.run(statement, this.box, JSON.stringify(lists.flat().map(keyText)));
      return [];
    },
  };

  /** Several processes may share a box. The `owner` is the one that means to send. */
  constructor(
    private readonly queue: Queue,
    private readonly box: string,
    private readonly owner: string,
  ) {}

  put(sql: Sql, letters: readonly Letter[]): Promise<void> {
    const rows = letters.map(({ ticket, content }) => [ticket, this.box, this.owner, Date.now(), content]);
    return sql.insert('meterproof_outbox (ticket, box, owner, at, content)', rows);
  }

  /** The oldest of the owner's letters after a ticket. */
  list(sql: Sql, limit: number, after = ''): Promise<Letter[]> {
    const statement = `SELECT ticket, content FROM meterproof_outbox WHERE box = ? AND ticket > ? AND owner = ? ORDER BY ticket LIMIT ${limit}`;
    return sql.all<Letter>(statement, this.box, after, this.owner);
  }

  async count(sql: Sql, othersBefore?: number): Promise<number> {
    const [condition, values] =
      othersBefore === undefined ? ['owner = ?', []] : ['owner <> ? AND at < ?', [othersBefore]];
    const statement = `SELECT count(*) AS count FROM meterproof_outbox WHERE box = ? AND ${condition}`;
    return (await sql.all<{ count: number }>(statement, this.box, this.owner, ...values))[0]?.count ?? 0;
  }

  /** Takes over what another owner has left unsent since before `time`. */
  adopt(sql: Sql, time: number): Promise<void> {
    const statement = 'UPDATE meterproof_outbox SET owner = ?, at = ? WHERE box = ? AND owner <> ? AND at < ?';
    return sql.run(statement, this.owner, Date.now(), this.box, this.owner, time);
  }

  async remove(tickets: readonly string[]): Promise<void> {
    if (tickets.length > 0) await this.queue.submit(this.removing, tickets);
  }
}
