// Routes for the editor. All of them need Node-RED's permissions.
import type { NodeAPI } from 'node-red';
import { isArray, isObject } from '../../lib/core/objects';
import { minProofOf } from '../../lib/core/proof';
import type { MeterRecord } from '../../lib/core/record';
import { textOf } from '../../lib/core/settings';
import type { VerifyOptions } from '../../lib/trust/key-choice';
import { KeyStore } from '../../lib/trust/key-store';
import { keyStoreOptionsOf } from '../../lib/trust/key-list';
import { codedError } from './setup';

type Body = Record<string, unknown>;

const MOST_SHOWN = 20;

/** As on a deploy, a setting that is nothing but `${NAME}` stands for that environment variable. */
function withVariables(value: unknown, depth = 0): unknown {
  if (typeof value === 'string') return process.env[/^\$[{(](\S+)[})]$/.exec(value)?.[1] ?? ''] ?? value;
  if (depth > 4) return value;
  if (isArray(value)) return value.map((item) => withVariables(item, depth + 1));
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).map(([name, item]) => [name, withVariables(item, depth + 1)]))
    : value;
}

/** A meter that does not answer or a bad key is an ordinary outcome here, and is answered as `{ error }`. */
export function addRoute(
  RED: NodeAPI,
  type: string,
  name: string,
  access: 'read' | 'write',
  answer: (body: Body) => unknown,
): void {
  const method = access === 'read' ? 'get' : 'post';
  RED.httpAdmin[method](
    `/meterproof/${type}/${name}`,
    RED.auth.needsPermission(`${type}.${access}`),
    (request, response) => {
      const body: unknown = request.body;
      new Promise((resolve) => {
        resolve(answer(isObject(body) ? { ...(withVariables(body) as Body), input: body.input } : {}));
      }).then(
        (result) => response.json(result),
        (cause: unknown) => {
          const { code, message } = codedError(cause);
          response.json({ error: { code, message } });
        },
      );
    },
  );
}

/** What the editor has in a password field that the user left as it was. */
const UNCHANGED = '__PWRD__';

/** A credential as the panel has it, or the stored one if it was not typed anew. */
export function secretOf(RED: NodeAPI, nodeId: string, name: string, typed: unknown): string | undefined {
  const stored = RED.nodes.getCredentials(nodeId) as Partial<Record<string, string>> | undefined;
  const secret = typed === UNCHANGED ? stored?.[name] : typed;
  return typeof secret === 'string' ? (withVariables(secret) as string) : undefined;
}

/** The "try it" box. It works on the panel's present settings, and changes nothing in the running flow. */
export function addTryIt(
  RED: NodeAPI,
  type: string,
  decode: (input: string, settings: Body) => MeterRecord[] | Promise<MeterRecord[]>,
): void {
  addRoute(RED, type, 'try', 'write', async ({ input, settings }) => {
    const records = await decode(textOf(input), isObject(settings) ? settings : {});
    return {
      count: records.length,
      records: records.slice(0, MOST_SHOWN).map((record) => ({ ...record, raw: '', details: {} })),
    };
  });
}

/** From the editor's copy of the meter-keys node, so that nothing needs to be deployed and nothing is learned. */
export function trialOptionsOf({ keyList, minProof, publicKey }: Body): VerifyOptions {
  const keys = isObject(keyList) ? new KeyStore(keyStoreOptionsOf(keyList)) : undefined;
  return { keys, publicKey, minProof: minProofOf(minProof) };
}
