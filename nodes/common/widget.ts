// Puts a widget on Dashboard 2, which finds third-party widgets only in packages with a name of its own choosing. So each
// registers as a ui-template, whose few lines start our script. That way is not documented; a browser test holds it.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { textOf } from '../../lib/core/settings';
import { prepare } from './setup';
import type { Config, Message } from './types';
import { serveActions, type Actions } from './widget-route';

interface Group extends Node {
  register(node: Node, config: object, events: object): void;
  getBase(): { getBaseURL(): string };
}

/** What the script in the browser is told. */
export interface WidgetLink {
  url: string;
  token: string;
  /** Empty for the browser's. */
  language: string;
  timeZone: string;
}

const TEMPLATE = `<template><div ref="root"></div></template>
<script>
export default {
  mounted() {
    this.stop = new Function(this.props.script + ';return widget')().start(this.$refs.root, this.props.link);
  },
  unmounted() {
    this.stop?.();
  },
};
</script>`;

/** A message may show or hide the widget. The rest of it, a whole record perhaps, is not for every browser. */
function onlyLooks(msg: Message): object {
  return Object.fromEntries(
    Object.entries(msg).filter(([name]) => ['_msgid', 'visible', 'enabled', 'class'].includes(name)),
  );
}

/** `setUp` gives what the browser may ask for, and the time zone in which it shows times. */
export function registerWidget(
  RED: NodeAPI,
  type: string,
  setUp: (node: Node, config: Config) => { actions: Actions; timeZone: string },
): void {
  RED.nodes.registerType(type, function (this: Node, config: Config) {
    RED.nodes.createNode(this, config);
    prepare(this, () => {
      const group = RED.nodes.getNode(textOf(config.group)) as Group | null;
      if (group?.type !== 'ui-group') {
        throw new SetupError(
          'bad-setting',
          'No dashboard group is chosen. Install @flowfuse/node-red-dashboard, and pick one.',
        );
      }
      const { actions, timeZone } = setUp(this, config);
      const token = randomBytes(18).toString('base64url');
      const url = serveActions(RED, this, group.getBase().getBaseURL(), token, actions);
      const link: WidgetLink = {
        url,
        token,
        language: textOf(config.language),
        timeZone: timeZone || Intl.DateTimeFormat().resolvedOptions().timeZone,
      };
      const script = readFileSync(join(__dirname, '..', type, 'client.js'), 'utf8');
      const template = { ...config, type: 'ui-template', templateScope: 'local', format: TEMPLATE, script, link };
      group.register(this, template, { beforeSend: onlyLooks, onInput: () => undefined });
    });
  });
}
