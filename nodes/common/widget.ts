// Puts a widget on Dashboard 2, which finds third-party widgets only in packages with a name of its own choosing. So each
// registers as a ui-template, whose few lines start our script. That way is not documented; a browser test holds it.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Node, NodeAPI } from 'node-red';
import { SetupError } from '../../lib/core/findings';
import { asText } from '../../lib/core/settings';
import { prepare } from './setup';
import type { Config, Message } from './types';
import type { WidgetLink } from './widget-link';
import { serveActions, type Actions } from './widget-route';

interface Group extends Node {
  register(node: Node, config: object, events: object): void;
  getBase(): { getBaseURL(): string };
}

// Only the browser knows the dashboard's address, since a proxy may put a prefix before it.
const TEMPLATE = `<template><div ref="root"></div></template>
<script>
export default {
  mounted() {
    const dashboardPath = this.$store?.state.setup?.setup?.basePath ?? '.';
    this.stop = new Function(this.props.script + ';return widget')().start(this.$refs.root, this.props.link, dashboardPath);
  },
  unmounted() {
    this.stop?.();
  },
};
</script>`;

/** A message may show or hide the widget. The rest of it, a whole record perhaps, is not for every browser. */
function keepAppearance(msg: Message): object {
  return Object.fromEntries(
    Object.entries(msg).filter(([name]) => ['_msgid', 'visible', 'enabled', 'class'].includes(name)),
  );
}

function findEditorPath(RED: NodeAPI, node: Node, dashboardUrl: string): string | undefined {
  const { httpAdminRoot = '/', disableEditor } = RED.settings as {
    httpAdminRoot?: string | false;
    disableEditor?: boolean;
  };
  if (httpAdminRoot === false || disableEditor) return undefined;
  return `${posix.relative(dashboardUrl, httpAdminRoot) || '.'}/#node/${encodeURIComponent(node.id)}/edit`;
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
      const group = RED.nodes.getNode(asText(config.group)) as Group | null;
      if (group?.type !== 'ui-group') {
        throw new SetupError(
          'bad-setting',
          'No dashboard group is chosen. Install @flowfuse/node-red-dashboard, and pick one.',
        );
      }
      const { actions, timeZone } = setUp(this, config);
      const token = randomBytes(18).toString('base64url');
      const dashboardUrl = group.getBase().getBaseURL();
      const link: WidgetLink = {
        path: serveActions(RED, this, dashboardUrl, token, actions),
        token,
        editorPath: findEditorPath(RED, this, dashboardUrl),
        language: asText(config.language),
        timeZone: timeZone || Intl.DateTimeFormat().resolvedOptions().timeZone,
      };
      const script = readFileSync(join(__dirname, '..', type, 'client.js'), 'utf8');
      const template = { ...config, type: 'ui-template', templateScope: 'local', format: TEMPLATE, script, link };
      group.register(this, template, { beforeSend: keepAppearance, onInput: () => undefined });
    });
  });
}
