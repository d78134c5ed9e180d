// Routes for the editor. All of them need Node-RED's permissions.
import type { Request, Response } from 'express';
import type { NodeAPI } from 'node-red';
import { isArray, isObject } from '../../lib/core/objects';
import { readMinProof } from '../../lib/core/proof';
import type { MeterRecord } from '../../lib/core/record';
import { asText } from '../../lib/core/settings';
import type { VerifyOptions } from '../../lib/trust/key-choice';
import { KeyStore } from '../../lib/trust/key-store';
import { readKeyStoreOptions } from '../../lib/trust/key-list';
import { codedError } from './setup';
import { resolveListPath, readListFile } from './list-file';

type Body = Record<string, unknown>;

const MOST_SHOWN = 20;

/** As on a deploy, a setting that is nothing but `${NAME}` stands for that variable. A deployed node also has its flow's. */
export function withVariables(RED: NodeAPI, nodeId: string, value: unknown, depth = 0): unknown {
  const name = typeof value === 'string' ? /^\$[{(](\S+)[})]$/.exec(value)?.[1] : undefined;
  if (name !== undefined)
    return (RED.util.evaluateNodeProperty(name, 'env', RED.nodes.getNode(nodeId), {}) as unknown) || value;
  const resolved = (item: unknown): unknown => (depth < 4 ? withVariables(RED, nodeId, item, depth + 1) : item);
  if (isArray(value)) return value.map(resolved);
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, key === 'input' ? item : resolved(item)]))
    : value;
}

/**
 * A meter that does not answer or a bad key is an ordinary outcome here, and is answered as `{ error }`. `answer`
 * gives what is sent as JSON, unless it has sent something itself.
 */
export function addRoute(
  RED: NodeAPI,
  type: string,
  name: string,
  access: 'read' | 'write',
  answer: (body: Body, request: Request, response: Response) => unknown,
): void {
  const method = access === 'read' ? 'get' : 'post';
  RED.httpAdmin[method](
    `/meterproof/${type}/${name}`,
    RED.auth.needsPermission(`${type}.${access}`),
    (request, response) => {
      const body: unknown = request.body;
      new Promise((resolve) => {
        resolve(
          answer(isObject(body) ? (withVariables(RED, asText(body.editing), body) as Body) : {}, request, response),
        );
      }).then(
        (result) => response.headersSent || response.json(result),
        (cause: unknown) => {
          const { code, message } = codedError(cause);
          if (!response.headersSent) response.json({ error: { code, message } });
        },
      );
    },
  );
}

/** What the editor has in a password field that the user left as it was. */
const UNCHANGED = '__PWRD__';

/** A credential as the panel has it, or the stored one if it was not typed anew. */
export function readSecret(RED: NodeAPI, nodeId: string, name: string, typed: unknown): string | undefined {
  const stored = RED.nodes.getCredentials(nodeId) as Partial<Record<string, string>> | undefined;
  const secret = typed === UNCHANGED ? stored?.[name] : typed;
  return typeof secret === 'string' ? (withVariables(RED, nodeId, secret) as string) : undefined;
}

export const forPanel = (record: MeterRecord): MeterRecord => ({ ...record, raw: '', details: {} });

/** The "try it" box. It works on the panel's present settings, and changes nothing in the running flow. */
export function addTryIt(
  RED: NodeAPI,
  type: string,
  decode: (input: string, settings: Body) => MeterRecord[] | Promise<MeterRecord[]>,
): void {
  addRoute(RED, type, 'try', 'write', async ({ input, settings }) => {
    const panel = isObject(settings) ? settings : {};
    const records = await decode(asText(input), { ...panel, keyFile: resolveListPath(RED, panel.keyFile) });
    return { count: records.length, records: records.slice(0, MOST_SHOWN).map(forPanel) };
  });
}

/** From the editor's copy of the meter-keys node, so that nothing needs to be deployed and nothing is learned. */
export function readTrialOptions({ keyList, keyFile, minProof, publicKey }: Body): VerifyOptions {
  const options = { publicKey, minProof: readMinProof(minProof) };
  if (!isObject(keyList)) return options;
  const { entries = [], policy } = readKeyStoreOptions(keyList);
  const listed = typeof keyFile === 'string' ? readListFile(keyFile) : [];
  return { ...options, keys: new KeyStore({ entries: [...listed, ...entries], policy }) };
}
