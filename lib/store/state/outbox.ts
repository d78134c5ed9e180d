// Texts that must leave even if the process dies first. Each is put in with its transaction, and taken out once it has left.
import { keyText, type Sql } from '../sql/driver';
import { newTicket } from '../sql/ids';
import type { Job, Queue } from '../sql/queue';

export interface OutboxMessage {
  ticket: string;
  content: string;
}

export const createMessage = (content: string): OutboxMessage => ({ ticket: newTicket(), content });

export class Outbox {
  private readonly removing: Job<readonly string[], null> = {
    mode: 'write',
    mostAtOnce: 1000,
    run: async (sql, lists) => {
      // `|| ''` keeps SQLite from reading the whole box.
      const statement = `DELETE FROM meterproof_outbox WHERE box || '' = ? AND ticket IN (SELECT value FROM ${sql.dialect.texts})`;
      await sql.run(statement, this.box, JSON.stringify(lists.flat().map(keyText)));
      return [];
    },
  };

  /** Several nodes may share a box. The `owner` is the one that means to send. */
  constructor(
    private readonly queue: Queue,
    private readonly box: string,
    private readonly owner: string,
  ) {}

  put(sql: Sql, messages: readonly OutboxMessage[]): Promise<void> {
    const rows = messages.map(({ ticket, content }) => [ticket, this.box, this.owner, Date.now(), content]);
    return sql.insert('meterproof_outbox (ticket, box, owner, at, content)', rows);
  }

  /** The owner's messages, the oldest first. */
  list(sql: Sql, limit = 1_000_000): Promise<OutboxMessage[]> {
    const statement = `SELECT ticket, content FROM meterproof_outbox WHERE box = ? AND owner = ? ORDER BY ticket LIMIT ${limit}`;
    return sql.all<OutboxMessage>(statement, this.box, this.owner);
  }

  async count(sql: Sql): Promise<number> {
    const statement = 'SELECT count(*) AS count FROM meterproof_outbox WHERE box = ? AND owner = ?';
    return (await sql.all<{ count: number }>(statement, this.box, this.owner))[0]?.count ?? 0;
  }

  /** Takes over what has lain in the box since `time`, unless its owner is one of `deployed`. */
  async adopt(deployed: readonly string[], time: number): Promise<void> {
    const values = [this.box, time, JSON.stringify([this.owner, ...deployed])];
    const where = ({ dialect }: Sql): string =>
      `WHERE box = ? AND at <= ? AND owner NOT IN (SELECT value FROM ${dialect.texts})`;
    const left = await this.queue.transact('read', (sql) =>
      sql.all(`SELECT ticket FROM meterproof_outbox ${where(sql)} LIMIT 1`, ...values),
    );
    if (left.length === 0) return;
    await this.queue.transact('write', (sql) =>
      sql.run(`UPDATE meterproof_outbox SET owner = ?, at = ? ${where(sql)}`, this.owner, Date.now(), ...values),
    );
  }

  async remove(tickets: readonly string[]): Promise<void> {
    if (tickets.length > 0) await this.queue.submit(this.removing, tickets);
  }
}
