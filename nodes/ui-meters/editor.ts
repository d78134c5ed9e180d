import { readField } from '../common/editor/fields';
import { registerWidget, TARIFF_DEFAULTS } from '../common/editor/widget';

/** Names belong to the database. A new meter-db with no path is the same file that a node without one uses. */
function openDatabasePanel(): void {
  const isChosen = !['', '_ADD_'].includes(readField('db'));
  $(`#node-input-btn-db-${isChosen ? 'edit' : 'add'}`).trigger('click');
}

registerWidget('ui-meters', { ...TARIFF_DEFAULTS, meterId: { value: '' } }, () => {
  $('#meterproof-name-meters').on('click', openDatabasePanel);
});
