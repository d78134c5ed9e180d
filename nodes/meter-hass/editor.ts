import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { numberProperty } from '../common/editor/fields';

registerFlowNode('meter-hass', {
  color: COLORS.store,
  outputLabels: ['hass.output'],
  defaults: { prefix: { value: 'homeassistant' }, minInterval: numberProperty(60, 0, 86_400), ...DB_DEFAULTS },
});
