// Repeats each message until its receiver confirms it. What waits is in the database, and so outlasts a crash.
import { asBinary } from '../../core/bytes';
import type { Job, Queue } from '../sql/queue';
import { createMessage, Outbox, type OutboxMessage } from './outbox';

/** Only the oldest are under way at a time, so that a backlog does not flood the broker. */
const WINDOW = 500;
/** Not only at the start, since a restore brings in the messages of other nodes. */
const TAKE_OVER_EVERY_MS = 30_000;
/** The box of messages whose sender's name is not known. */
export const UNNAMED = 'messages';

interface Content {
  topic?: string;
  payload?: unknown;
  /** In place of the payload. */
  base64?: string;
}

export interface Repeat {
  ticket: string;
  topic?: string;
  payload: unknown;
}

export interface RepeaterSettings {
  /** Tells this sender from others in the database, and outlasts its node: the reply topic, say. */
  name: string;
  /** The node's id, and those of all deployed nodes. What any other has left under the same name is taken over. */
  owner: string;
  listDeployed: () => string[];
  repeatMs: number;
  /** No other Node-RED uses the database. */
  isAlone: boolean;
}

function toRepeat({ ticket, content }: { ticket: string; content: Content }): Repeat {
  const { topic, payload, base64 } = content;
  return { ticket, topic, payload: base64 === undefined ? payload : Buffer.from(base64, 'base64') };
}

export class Repeater {
  private readonly outbox: Outbox<Content>;
  private takenOverAt = -Infinity;
  private sentAt = new Map<string, number>();
  private readonly adding: Job<OutboxMessage, null> = {
    mode: 'write',
    mostAtOnce: 500,
    run: async (sql, messages) => {
      await this.outbox.put(sql, messages);
      return [];
    },
  };

  constructor(
    private readonly queue: Queue,
    private readonly settings: RepeaterSettings,
  ) {
    this.outbox = new Outbox(queue, `messages ${settings.name}`, settings.owner);
  }

  async add(payload: unknown, topic?: string): Promise<void> {
    const bytes = Array.isArray(payload) ? null : asBinary(payload);
    const content: Content = bytes ? { topic, base64: bytes.toString('base64') } : { topic, payload };
    await this.queue.submit(this.adding, createMessage(JSON.stringify(content)));
  }

  confirm(ticket: string): Promise<void> {
    return this.outbox.remove([ticket]);
  }

  /** What is to be sent now, and how many messages wait in all. */
  async due(): Promise<{ repeats: Repeat[]; waiting: number }> {
    if (performance.now() >= this.takenOverAt + TAKE_OVER_EVERY_MS) await this.takeOver();
    const messages = await this.outbox.list(WINDOW);
    const waiting =
      messages.length < WINDOW ? messages.length : await this.queue.transact('read', (sql) => this.outbox.count(sql));
    const now = performance.now();
    const due = messages.filter(({ ticket }) => now - (this.sentAt.get(ticket) ?? -Infinity) >= this.settings.repeatMs);
    this.sentAt = new Map(messages.map(({ ticket }) => [ticket, this.sentAt.get(ticket) ?? now]));
    for (const { ticket } of due) this.sentAt.set(ticket, now);
    return { repeats: due.map(toRepeat), waiting };
  }

  /** From a node with the same name that is gone, and from this node under a former name. */
  private async takeOver(): Promise<void> {
    const { name, owner, listDeployed, isAlone } = this.settings;
    const { transact } = this.queue;
    const box = `messages ${name}`;
    const stored = await transact('read', (sql) =>
      sql.all<{ box: string; owner: string }>(
        "SELECT DISTINCT box, owner FROM meterproof_outbox WHERE box NOT IN ('charges', 'damaged')",
      ),
    );
    for (const left of stored) {
      const isGone = !listDeployed().includes(left.owner);
      const isOwn =
        left.owner === owner ? left.box !== box : isGone && (left.box === box || (left.box === UNNAMED && isAlone));
      if (!isOwn) continue;
      const statement = 'UPDATE meterproof_outbox SET box = ?, owner = ? WHERE box = ? AND owner = ?';
      await transact('write', (sql) => sql.run(statement, box, owner, left.box, left.owner));
    }
    this.takenOverAt = performance.now();
  }
}
