// Runs in a worker thread, and answers each batch with one verdict for each signature.
import { parentPort } from 'node:worker_threads';
import { verifyNatively } from './native-check';
import type { PackedBatch } from './signature-pool';

parentPort?.on('message', ({ bytes, lengths, keys, isDer }: PackedBatch) => {
  let [at, piece] = [0, 0];
  const next = (): Uint8Array => bytes.subarray(at, (at += lengths[piece++] ?? 0));
  const verdicts = keys.map((key, index) => verifyNatively({ key, message: next(), signature: next(), isDer: isDer[index] === true }));
  parentPort?.postMessage(verdicts);
});
