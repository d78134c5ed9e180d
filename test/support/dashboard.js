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

/** By the name of its page. `charges` has the one price of release 1.1. */
const WIDGETS = {
  meters: { type: 'ui-meters', tariff: 'tariff' },
  charges: { type: 'ui-charges', price: '0,30' },
  check: { type: 'ui-receipt-check' },
};
const RATE = {
  from: '2020-01-01',
  price: '0.30',
  windows: [{ from: '22:00', to: '06:00', price: '0.20' }],
  exportPrice: '0.08',
  yearlyCharge: '146',
  vat: '19',
};
const DATABASE = {
  timeZone: 'Europe/Berlin',
  names: [{ meterId: 'ROOF', name: 'Solar house' }],
  users: ['CARD-A1', 'CARD-A2'].map((user) => ({ user, name: 'Driver A' })),
};

function dashboardFlows(more = []) {
  const pages = Object.entries({ '': 'light', '-dark': 'dark' }).flatMap(([suffix, theme]) =>
    Object.entries(WIDGETS).flatMap(([name, widget]) => {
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
        { id, group: `${id} group`, db: 'db', ...widget, wires: [] },
      ];
    }),
  );
  return onTab([
    { id: 'base', type: 'ui-base', name: 'Test', path: '/dashboard', allowInstall: false },
    { id: 'light', type: 'ui-theme', colors: LIGHT, sizes: SIZES },
    { id: 'dark', type: 'ui-theme', colors: DARK, sizes: SIZES },
    { id: 'db', type: 'meter-db', ...DATABASE },
    { id: 'tariff', type: 'meter-tariff', currency: 'EUR', rates: [RATE] },
    { id: 'store', type: 'meter-store', db: 'db', wires: [['stored']] },
    debug('stored'),
    ...pages,
    ...more,
  ]);
}

/** `nodes` are further nodes of the flow. */
async function startDashboard({ nodes, ...options } = {}) {
  const runtime = await startNodeRed({
    flows: dashboardFlows(nodes),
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

module.exports = { dashboardFlows, startDashboard };
