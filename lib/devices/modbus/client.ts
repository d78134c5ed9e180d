// modbus-serial's main file loads all its ports, and with them the native serial binding, which can crash a host that
// it was not built for. We bring our own ports, so we run a private copy of that file without them.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';
import type ModbusRTU from 'modbus-serial';

const UNUSED = /^\.\/(?:ports|servers)\//;

let loaded: typeof ModbusRTU | undefined;

function load(): typeof ModbusRTU {
  const filename = createRequire(__filename).resolve('modbus-serial');
  const requireBeside = createRequire(filename);
  const run = compileFunction(readFileSync(filename, 'utf8'), ['module', 'require'], { filename });
  const module = { exports: {} };
  run.call(undefined, module, (id: string): unknown => (UNUSED.test(id) ? undefined : (requireBeside(id) as unknown)));
  return module.exports as typeof ModbusRTU;
}

/** Loaded at the first request, so that flows without a BSM do not pay for it. */
export function modbusClient(): typeof ModbusRTU {
  return (loaded ??= load());
}
