// What the nodes share that open DLMS and M-Bus telegrams.
import type { Node, NodeAPI } from 'node-red';
import { textOf } from '../../lib/core/settings';
import type { Decoding } from '../../lib/devices/reader/port-decoder';
import { settingsOf, type MbusOptions, type Settings } from '../../lib/meters/settings';
import { HeardMeters } from '../../lib/meters/heard-meters';
import { OmsReader } from '../../lib/meters/mbus/oms/reader';
import { addRoute, secretOf } from './admin';
import { keysNodeOf } from './keys';
import { credentialOf, type Config } from './types';

export const CREDENTIALS = { credentials: { key: { type: 'password' }, authKey: { type: 'password' } } } as const;

const heardMetersByNode = new WeakMap<Node, HeardMeters>();

function settingsFor(
  RED: NodeAPI,
  properties: Record<string, unknown>,
  secret: (name: string) => string | undefined,
): Settings {
  const { profile, timeZone, keys } = properties;
  const meterIds = properties.meterIds as MbusOptions['meterIds'];
  const options = {
    key: secret('key'),
    authKey: secret('authKey'),
    meterIds,
    profile: textOf(profile),
    timeZone: textOf(timeZone),
  };
  return settingsOf(options, keysNodeOf(RED, keys)?.decryptionKeys());
}

export function decodingOf(RED: NodeAPI, node: Node, config: Config): Decoding {
  const settings = settingsFor(RED, config, (name) => credentialOf(node, name));
  const heardMeters = new HeardMeters();
  heardMetersByNode.set(node, heardMeters);
  return { settings, oms: new OmsReader(settings, heardMeters) };
}

/** From an open panel. */
export function trialDecodingOf(RED: NodeAPI, panel: Record<string, unknown>): Decoding {
  // A meter-keys node that is not deployed yet has no secrets here.
  const keys = (RED.nodes.getNode(textOf(panel.keys)) as object | null) ? panel.keys : '';
  const settings = settingsFor(RED, { ...panel, keys }, (name) => secretOf(RED, textOf(panel.id), name, panel[name]));
  return { settings, oms: new OmsReader(settings) };
}

/** It only reads, but what the neighbours have installed is not for everyone who may look at the flows. */
export function addHeardRoute(RED: NodeAPI, type: string): void {
  addRoute(RED, type, 'heard', 'write', ({ id }) => heardMetersByNode.get(RED.nodes.getNode(textOf(id)))?.heard ?? []);
}
