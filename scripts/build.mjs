// Compiles lib/ and bundles nodes/ into dist/, and puts each node's editor page, locales and icon beside its entry file,
// which is the only place where Node-RED looks for them. `--quick` leaves out the type check and the declarations,
// and `--watch` repeats the quick build after each change.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, watch, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { buildClient } from './build-widget.mjs';

const LANGUAGES = ['en-US', 'de'];

const require = createRequire(import.meta.url);
const read = (path) => readFileSync(path, 'utf8');

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** `<!-- include name word -->` is that file of `folder`, with the word in place of `$1`. */
function withPartials(html, folder) {
  return html.replace(/<!-- include (\S+)(?: (\S+))? -->/g, (_, name, word) =>
    withPartials(read(`nodes/common/${folder}/${name}.html`).replaceAll('$1', word), folder),
  );
}

/** All nodes in one file, which loads in a third of the time that its modules take one by one, and only once a node is used. */
function buildRuntime(names) {
  const options = {
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    sourcemap: true,
    banner: { js: "'use strict';" },
  };
  const contents = names.map((name) => `exports['${name}'] = () => require('./${name}/${name}');`).join('\n');
  buildSync({ ...options, stdin: { contents, resolveDir: 'nodes' }, outfile: 'dist/nodes/common/runtime.js' });
  buildSync({ ...options, entryPoints: ['lib/store/sql/sqlite-worker.ts'], outdir: 'dist/nodes/common' });
  buildSync({ ...options, entryPoints: ['nodes/common/on-first-use.ts'], outdir: 'dist/nodes/common' });
  for (const name of names) {
    const load = `() => require('../common/runtime.js')['${name}']()`;
    const entry = `module.exports = require('../common/on-first-use.js').registerOnFirstUse('${name}', ${load});\n`;
    write(`dist/nodes/${name}/${name}.js`, entry);
  }
}

function buildEditorPage(name) {
  const { outputFiles } = buildSync({
    entryPoints: [`nodes/${name}/editor.ts`],
    bundle: true,
    format: 'iife',
    target: 'es2022',
    write: false,
  });
  const script = `<script type="text/javascript">\n${outputFiles[0].text}</script>\n`;
  write(`dist/nodes/${name}/${name}.html`, script + withPartials(read(`nodes/${name}/${name}.html`), 'partials'));
}

function buildLocale(name, language) {
  const base = `nodes/${name}/locales/${language}/${name}`;
  const common = JSON.parse(read(`nodes/common/locales/${language}.json`));
  write(`dist/${base}.json`, JSON.stringify({ common, ...JSON.parse(read(`${base}.json`)) }));
  write(`dist/${base}.html`, withPartials(read(`${base}.html`), `help/${language}`));
}

function copyIcon(name) {
  const icon = `icons/meterproof-${name}.svg`;
  if (!existsSync(icon)) return;
  mkdirSync(`dist/nodes/${name}/icons`, { recursive: true });
  copyFileSync(icon, `dist/nodes/${name}/${icon}`);
}

/** tsc checks the nodes too, but only its output for lib/ is kept. */
function compileLibrary() {
  const { status } = spawnSync(process.execPath, [require.resolve('typescript/bin/tsc')], { stdio: 'inherit' });
  if (status !== 0) process.exit(1);
  rmSync('dist/nodes', { recursive: true });
}

function transpileLibrary() {
  const options = { platform: 'node', format: 'cjs', target: 'node20', sourcemap: true };
  buildSync({ ...options, entryPoints: ['lib/**/*.ts'], outbase: 'lib', outdir: 'dist/lib' });
}

function build(isQuick) {
  rmSync('dist', { recursive: true, force: true });
  if (isQuick) transpileLibrary();
  else compileLibrary();
  const names = readdirSync('nodes').filter((folder) => existsSync(`nodes/${folder}/${folder}.html`));
  buildRuntime(names);
  for (const name of names) {
    buildEditorPage(name);
    buildClient(name);
    for (const language of LANGUAGES) buildLocale(name, language);
    copyIcon(name);
  }
}

/** Watches each folder by itself. On Linux, Node's recursive watch loses a file that an editor saves by renaming. */
function watchAndBuild() {
  const timer = setTimeout(rebuild, 100);
  let watchers = [];
  function rebuild() {
    try {
      const earlier = watchers;
      watchers = ['lib', 'nodes', 'icons'].flatMap(listFolders).map((folder) => watch(folder, () => timer.refresh()));
      for (const watcher of earlier) watcher.close();
      build(true);
      console.log(`Built at ${new Date().toLocaleTimeString()}.`);
    } catch (error) {
      console.error(error.message);
    }
  }
}

function listFolders(folder) {
  const inner = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return [folder, ...inner.flatMap(({ name }) => listFolders(`${folder}/${name}`))];
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
if (process.argv.includes('--watch')) watchAndBuild();
else build(process.argv.includes('--quick'));
