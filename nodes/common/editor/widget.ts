import { COLORS, DB_DEFAULTS, registerFlowNode, type Definition } from './api';
import { preparePanel } from './fields';

export const TARIFF_DEFAULTS = { tariff: { value: '', type: 'meter-tariff', required: false } };

/** Dashboard 2 lays a widget out by `order`, `width` and `height`; 0 means as large as it needs. */
export function registerWidget(type: string, defaults: Definition['defaults'], prepareOwnFields?: () => void): void {
  registerFlowNode(type, {
    color: COLORS.widget,
    outputLabels: [],
    defaults: {
      group: { value: '', type: 'ui-group', required: true },
      ...DB_DEFAULTS,
      language: { value: '' },
      order: { value: 0 },
      width: { value: 0 },
      height: { value: 0 },
      ...defaults,
    },
    oneditprepare() {
      preparePanel();
      prepareOwnFields?.();
    },
  });
}
