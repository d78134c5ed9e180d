import type { Node, NodeAPI } from 'node-red';
import { resolveMeterNames } from '../../lib/billing/tariffs/price-list';
import type { Tariff } from '../../lib/billing/tariffs/tariff';
import { SetupError } from '../../lib/core/findings';
import { asText } from '../../lib/core/settings';
import { readDatabaseSettings } from './database';
import type { Config } from './types';

export interface TariffNode extends Node {
  /** Throws if its rates are bad. */
  tariff(): Tariff;
}

/** The tariff in the node's property `tariff`; undefined if it names none. */
export function findTariff(RED: NodeAPI, config: Config): Tariff | undefined {
  if (asText(config.tariff) === '') return undefined;
  const node = RED.nodes.getNode(asText(config.tariff)) as Node | null;
  if (node?.type === 'meter-tariff')
    return resolveMeterNames((node as TariffNode).tariff(), readDatabaseSettings(RED, config.db).view.findMeterIds);
  throw new SetupError('tariff-missing', 'The meter-tariff node that this node names is missing or disabled.');
}
