// One port or gateway with one queue, shared by every meter and node that names it.
import { SetupError } from '../../core/findings';
import { limitExceeded, LIMITS } from '../../core/limits';
import { Bus, hasCode } from './bus';
import { aborted, Connection, type WaitLimits } from './connection';
import { formatPort } from '../port';
import type { LineSettings } from './settings';

interface Job {
  signal: AbortSignal;
  run(): Promise<void>;
  cancel: () => void;
}

const lines = new Map<string, Line>();

export class Line {
  private users = 0;
  private waiting: Job[] = [];
  private working: Promise<void> | undefined;
  private connection: Connection | undefined;

  private constructor(private settings: LineSettings) {}

  /** Each call needs a `release`. The port opens with the first job. */
  static acquire(settings: LineSettings): Line {
    const name = formatPort(settings);
    const line = lines.get(name) ?? new Line(settings);
    if (line.users === 0) line.settings = settings;
    if (JSON.stringify(line.settings) !== JSON.stringify(settings)) {
      throw new SetupError('bad-setting', `${name} is in use with other settings. Meters on one line must agree.`);
    }
    lines.set(name, line);
    line.users++;
    return line;
  }

  /** The caller aborts its own jobs first. The last user's release resolves once the port is free. */
  async release(): Promise<void> {
    if (--this.users > 0) return;
    this.waiting.push({ signal: new AbortController().signal, run: () => this.disconnect(), cancel: () => undefined });
    await (this.working ??= this.work());
    if (this.users === 0) lines.delete(formatPort(this.settings));
  }

  /** Runs `task` with the line to itself. */
  run<Result>(unit: number, limits: WaitLimits, task: (bus: Bus) => Promise<Result>): Promise<Result> {
    const { signal } = limits;
    if (signal.aborted) return Promise.reject(aborted());
    if (this.waiting.length >= LIMITS.modbusRequests) {
      const { code, message } = limitExceeded('modbusRequests');
      return Promise.reject(new SetupError(code, message));
    }
    return new Promise((resolve, reject) => {
      const cancel = (): void => {
        this.waiting = this.waiting.filter((other) => other !== job);
        reject(aborted());
      };
      const job: Job = { signal, cancel, run: () => this.attempt(unit, limits, task).then(resolve, reject) };
      signal.addEventListener('abort', job.cancel, { once: true });
      this.waiting.push(job);
      this.working ??= this.work();
    });
  }

  private async work(): Promise<void> {
    for (let job; (job = this.waiting.shift());) {
      job.signal.removeEventListener('abort', job.cancel);
      await job.run();
    }
    this.working = undefined;
  }

  private async attempt<Result>(
    unit: number,
    limits: WaitLimits,
    task: (bus: Bus) => Promise<Result>,
  ): Promise<Result> {
    try {
      if (this.connection?.isLost) await this.disconnect();
      this.connection ??= await this.connect(limits);
      return await task(new Bus(this.settings, this.connection, unit, limits));
    } catch (error) {
      // A dead socket or adapter may show only as silence, so the next job starts afresh.
      if (hasCode(error, 'timeout', 'link-lost')) await this.disconnect();
      throw limits.signal.aborted && hasCode(error, 'port-unavailable') ? aborted() : error;
    }
  }

  private async connect({ signal, timeout }: WaitLimits): Promise<Connection> {
    const attempt = new AbortController();
    const giveUp = (): void => {
      attempt.abort();
    };
    const timer = setTimeout(giveUp, timeout);
    signal.addEventListener('abort', giveUp);
    try {
      return await Connection.open(this.settings, attempt.signal);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
    }
  }

  private async disconnect(): Promise<void> {
    const { connection } = this;
    this.connection = undefined;
    await connection?.close();
  }
}
