import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { buildSync } from 'esbuild';

const require = createRequire(import.meta.url);
const read = (path) => readFileSync(path, 'utf8');

/** A widget's script for the dashboard's page. */
export function buildClient(name) {
  const entry = `nodes/${name}/client/index.ts`;
  if (!existsSync(entry)) return;
  const usesCharts = existsSync(`nodes/${name}/client/charts.ts`);
  buildSync({
    entryPoints: [entry],
    outfile: `dist/nodes/${name}/client.js`,
    bundle: true,
    minify: true,
    format: 'iife',
    globalName: 'widget',
    target: 'es2022',
    loader: { '.css': 'text' },
    banner: { js: usesCharts ? `/* With uPlot. ${read(require.resolve('uplot/LICENSE'))} */` : '' },
  });
}
