// What the nodes share that open DLMS and M-Bus telegrams.
import type { Node, NodeAPI } from 'node-red';
import { asText } from '../../lib/core/settings';
import { HeardMeters } from '../../lib/meters/heard-meters';
import { parseSettings, type DecoderSettings, type MbusOptions } from '../../lib/meters/settings';
import { addRoute, readSecret } from './admin';
import { findKeysNode } from './keys';
import { readCredential, type Config } from './types';

/** Its panel lists the meters that it has heard. */
interface ListeningNode extends Node {
  heardMeters?: HeardMeters;
}

function readSettings(
  RED: NodeAPI,
  properties: Record<string, unknown>,
  secret: (name: string) => string | undefined,
): DecoderSettings {
  const { profile, timeZone, keys } = properties;
  const meterIds = properties.meterIds as MbusOptions['meterIds'];
  const options = {
    key: secret('key'),
    authKey: secret('authKey'),
    meterIds,
    profile: asText(profile),
    timeZone: asText(timeZone),
  };
  return parseSettings(options, findKeysNode(RED, keys)?.decryptionKeys());
}

export function readNodeSettings(RED: NodeAPI, node: ListeningNode, config: Config): DecoderSettings {
  const heardMeters = new HeardMeters();
  node.heardMeters = heardMeters;
  return { ...readSettings(RED, config, (name) => readCredential(node, name)), heardMeters };
}

export function readPanelSettings(RED: NodeAPI, panel: Record<string, unknown>): DecoderSettings {
  // A meter-keys node that is not deployed yet has no secrets here.
  const keys = (RED.nodes.getNode(asText(panel.keys)) as object | null) ? panel.keys : '';
  return readSettings(RED, { ...panel, keys }, (name) => readSecret(RED, asText(panel.id), name, panel[name]));
}

/** It only reads, but what the neighbours have installed is not for everyone who may look at the flows. */
export function addHeardRoute(RED: NodeAPI, type: string): void {
  addRoute(RED, type, 'heard', 'write', ({ id }) => {
    const node = RED.nodes.getNode(asText(id)) as ListeningNode | null;
    return node?.heardMeters?.heard ?? [];
  });
}
