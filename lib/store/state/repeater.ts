// Repeats each message until its receiver confirms it. What waits is in the database, and so outlasts a crash.
import { binaryOf } from '../../core/bytes';
import { letterOf, Outbox, type Letter } from './outbox';
import type { Job, Queue } from '../sql/queue';

/** Only the oldest are under way at a time, so that a backlog does not flood the broker. */
const WINDOW = 500;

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

function repeatOf({ ticket, content }: Letter): Repeat {
  const { topic, payload, base64 } = JSON.parse(content) as Content;
  return { ticket, topic, payload: base64 === undefined ? payload : Buffer.from(base64, 'base64') };
}

export class Repeater {
  private readonly outbox: Outbox;
  private sentAt = new Map<string, number>();
  private readonly adding: Job<Letter, null> = {
    mode: 'write',
    mostAtOnce: 500,
    run: async (sql, letters) => {
      await this.outbox.put(sql, letters);
      return [];
    },
  };

  constructor(
    private readonly queue: Queue,
    name: string,
    private readonly repeatMs: number,
  ) {
    this.outbox = new Outbox(queue, `messages ${name}`, '');
  }

  async add(payload: unknown, topic?: string): Promise<void> {
    const bytes = Array.isArray(payload) ? null : binaryOf(payload);
    const content: Content = bytes ? { topic, base64: bytes.toString('base64') } : { topic, payload };
    await this.queue.submit(this.adding, letterOf(JSON.stringify(content)));
  }

  confirm(ticket: string): Promise<void> {
    return this.outbox.remove([ticket]);
  }

  /** What is to be sent now, and how many messages wait in all. */
  async due(): Promise<{ repeats: Repeat[]; waiting: number }> {
    const [letters, waiting] = await this.queue.transact(
      'read',
      async (sql) => [await this.outbox.list(sql, WINDOW), await this.outbox.count(sql)] as const,
    );
    const now = performance.now();
    const due = letters.filter(({ ticket }) => now - (this.sentAt.get(ticket) ?? -Infinity) >= this.repeatMs);
    this.sentAt = new Map(letters.map(({ ticket }) => [ticket, this.sentAt.get(ticket) ?? now]));
    for (const { ticket } of due) this.sentAt.set(ticket, now);
    return { repeats: due.map(repeatOf), waiting };
  }
}
