// A Dashboard 2 with one page for each of our widgets, beside a meter-store.
const { debug, onTab, startNodeRed } = require('./runtime');

const LIGHT = {
  surface: '#16403a',
  primary: '#1b7f6b',
  bgPage: '#f1f4f3',
  groupBg: '#ffffff',
  groupOutline: '#d9e0de',
};
const DARK = { surface: '#0e1a18', primary: '#4cd0a0', bgPage: '#101414', groupBg: '#1b2221', groupOutline: '#313b39' };
const SIZES = { density: 'default', pagePadding: '12px', groupGap: '12px', groupBorderRadius: '8px', widgetGap: '8px' };
const BREAKPOINTS = [
  { name: 'Default', px: 0, cols: 3 },
  { name: 'Desktop', px: 900, cols: 12 },
];
const WIDGETS = { meters: 'ui-meters', charges: 'ui-charges', check: 'ui-receipt-check' };

function dashboardFlows() {
  const pages = Object.entries({ '': 'light', '-dark': 'dark' }).flatMap(([suffix, theme]) =>
    Object.entries(WIDGETS).flatMap(([name, type]) => {
      const id = name + suffix;
      return [
        {
          id: `${id} page`,
          type: 'ui-page',
          name: id,
          ui: 'base',
          path: `/${id}`,
          layout: 'grid',
          theme,
          breakpoints: BREAKPOINTS,
        },
        { id: `${id} group`, type: 'ui-group', page: `${id} page`, width: 12, height: 1, showTitle: false },
        { id, type, group: `${id} group`, db: 'db', price: '0,30', wires: [] },
      ];
    }),
  );
  return onTab([
    { id: 'base', type: 'ui-base', name: 'Test', path: '/dashboard', allowInstall: false },
    { id: 'light', type: 'ui-theme', colors: LIGHT, sizes: SIZES },
    { id: 'dark', type: 'ui-theme', colors: DARK, sizes: SIZES },
    { id: 'db', type: 'meter-db', timeZone: 'Europe/Berlin', names: [{ meterId: 'ROOF', name: 'Solar house' }] },
    { id: 'store', type: 'meter-store', db: 'db', wires: [['stored']] },
    debug('stored'),
    ...pages,
  ]);
}

async function startDashboard(options) {
  const runtime = await startNodeRed({
    flows: dashboardFlows(),
    palettes: ['@flowfuse/node-red-dashboard'],
    ...options,
  });
  runtime.store = (payload) => {
    const count = runtime.seen('stored').length + 1;
    runtime.send('store', { payload });
    return runtime.payloads('stored', count);
  };
  return runtime;
}

module.exports = { startDashboard };
