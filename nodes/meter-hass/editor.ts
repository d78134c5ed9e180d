import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';

registerFlowNode('meter-hass', {
  color: COLORS.store,
  outputLabels: ['hass.output'],
  defaults: { prefix: { value: 'homeassistant' }, ...DB_DEFAULTS },
});
