import { registerWidget } from '../common/editor/widget';

registerWidget('ui-meters');
