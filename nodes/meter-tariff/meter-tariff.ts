import type { Node, NodeAPI } from 'node-red';
import { readTariff } from '../../lib/billing/tariffs/price-list';
import { prepare } from '../common/setup';
import type { TariffNode } from '../common/tariff';
import type { Config } from '../common/types';

export = (RED: NodeAPI): void => {
  RED.nodes.registerType('meter-tariff', function (this: TariffNode, config: Config) {
    RED.nodes.createNode(this, config);
    this.tariff = prepare(this, () => readTariff(config));
  } as (this: Node, config: Config) => void);
};
