// Verifies claims that come one by one. Those of a burst share the thread pool, which leaves the main thread free.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { MeterRecord } from '../core/record';
import { checkInPool, type NativeCheck } from '../crypto/native-check';
import type { Parsed } from './claim';
import type { VerifyOptions } from './key-choice';
import { finishVerifying, startVerifying } from './verify';

export class BurstVerifier {
  private checks: NativeCheck[] | undefined;
  private checked: Promise<unknown> = Promise.resolve();

  /** The results come in the order of the calls. */
  async verify(parsed: Parsed, options: VerifyOptions): Promise<MeterRecord> {
    const pending = startVerifying(parsed, options);
    if (!this.checks) {
      const checks: NativeCheck[] = [];
      this.checks = checks;
      const checking = nextTurn().then(() => {
        this.checks = undefined;
        return checkInPool(checks);
      });
      // One burst's failure is not the next one's.
      this.checked = Promise.allSettled([this.checked, checking]).then(() => checking);
    }
    if (pending.check) this.checks.push(pending.check);
    await this.checked;
    return finishVerifying(pending, options);
  }
}
