// Texts that must leave even if the process dies first. Each is put in with its transaction, and taken out once it has left.
import { SetupError } from '../../core/findings';
import { among } from '../sql/among';
import { keyText, type Sql } from '../sql/driver';
import { newTicket } from '../sql/ids';
import type { Job, Queue } from '../sql/queue';

export interface OutboxMessage {
  ticket: string;
  content: string;
}

export const createMessage = (content: string): OutboxMessage => ({ ticket: newTicket(), content });

export class Outbox<Content> {
  private readonly removing: Job<readonly string[], null> = {
    mode: 'write',
    mostAtOnce: 1000,
    run: async (sql, lists) => {
      // `|| ''` keeps SQLite from reading the whole box.
      const statement = `DELETE FROM meterproof_outbox WHERE box || '' = ? AND ticket ${among(sql)}`;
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

  /** The owner's messages, the oldest first. Damaged ones are set apart, so that only one call fails for them. */
  async list(limit = 1_000_000): Promise<{ ticket: string; content: Content }[]> {
    const statement = `SELECT ticket, content FROM meterproof_outbox WHERE box = ? AND owner = ? ORDER BY ticket LIMIT ${limit}`;
    const rows = await this.queue.transact('read', (sql) => sql.all<OutboxMessage>(statement, this.box, this.owner));
    const damaged: string[] = [];
    const messages = rows.flatMap(({ ticket, content }) => {
      try {
        return { ticket, content: JSON.parse(content) as Content };
      } catch {
        damaged.push(ticket);
        return [];
      }
    });
    if (damaged.length === 0) return messages;
    await this.queue.transact('write', (sql) =>
      sql.run(`UPDATE meterproof_outbox SET box = 'damaged' WHERE ticket ${among(sql)}`, JSON.stringify(damaged)),
    );
    throw new SetupError(
      'state-unreadable',
      `Damaged messages cannot be sent: ${damaged.length}. They stay in the table meterproof_outbox, in the box "damaged".`,
    );
  }

  async count(sql: Sql): Promise<number> {
    const statement = 'SELECT count(*) AS count FROM meterproof_outbox WHERE box = ? AND owner = ?';
    return (await sql.all<{ count: number }>(statement, this.box, this.owner))[0]?.count ?? 0;
  }

  /** Takes over what has lain in the box since `time`, unless its owner is one of `deployed`. */
  async adopt(deployed: readonly string[], time: number): Promise<void> {
    const values = [this.box, time, JSON.stringify([this.owner, ...deployed])];
    const where = (sql: Sql): string => `WHERE box = ? AND at <= ? AND owner NOT ${among(sql)}`;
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
