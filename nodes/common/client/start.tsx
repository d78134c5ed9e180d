// The frame around each widget: its language, its colours, and a place for problems.
import { render, type ComponentChildren, type FunctionComponent, type VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { catalogueFor, readLanguage } from '../../../lib/outputs/wording';
import type { WidgetLink } from '../widget-link';
import { WidgetContext, type Widget } from './context';
import { Formats } from './formats';
import { Requests } from './requests';
import baseStyle from './widget.css';

/** `dashboardPath` is the dashboard's address as the browser sees it. It gives what stops the widget. */
export type Start = (root: HTMLElement, link: WidgetLink, dashboardPath: string) => () => void;

/** A theme does not say that it is dark, but its text is then light. */
const hasLightText = (element: HTMLElement): boolean => Number(/\d+/.exec(getComputedStyle(element).color)?.[0]) > 127;

interface FrameProps {
  root: HTMLElement;
  setup: Omit<Widget, 'isDark' | 'showProblem'>;
  children: ComponentChildren;
}

function Frame({ root, setup, children }: FrameProps): VNode {
  const [isDark, setDark] = useState(() => hasLightText(root));
  const [problems, setProblems] = useState<Partial<Record<string, string>>>({});
  useEffect(() => {
    const adapt = (): void => {
      setDark(hasLightText(root));
    };
    // Dashboard 2 writes a page's theme into a style sheet, some time after it has mounted the widgets.
    const styles = new MutationObserver(adapt);
    styles.observe(document.head, { childList: true, characterData: true, subtree: true });
    adapt();
    return () => {
      styles.disconnect();
    };
  }, [root]);
  const widget = useMemo<Widget>(
    () => ({
      ...setup,
      isDark,
      showProblem(action, problem) {
        setProblems((known) => (known[action] === problem ? known : { ...known, [action]: problem }));
      },
    }),
    [setup, isDark],
  );
  return (
    <div class={isDark ? 'mp-widget mp-dark' : 'mp-widget'} lang={setup.language}>
      <div class="mp-problems" role="alert">
        {[...new Set(Object.values(problems))].filter(Boolean).map((problem) => (
          <p key={problem} class="mp-banner mp-bad">
            {problem}
          </p>
        ))}
      </div>
      <WidgetContext.Provider value={widget}>{children}</WidgetContext.Provider>
    </div>
  );
}

export function defineWidget(Content: FunctionComponent, style: string): Start {
  return (root, link, dashboardPath) => {
    const language = readLanguage(link.language || navigator.language);
    const setup = {
      language,
      words: catalogueFor(language),
      formats: new Formats(language, link.timeZone),
      requests: new Requests(`${dashboardPath}/${link.path}`, link.token, language),
      editorUrl: link.editorPath && `${dashboardPath}/${link.editorPath}`,
    };
    render(
      <Frame root={root} setup={setup}>
        <style>{baseStyle + style}</style>
        <Content />
      </Frame>,
      root,
    );
    return () => {
      render(null, root);
    };
  };
}
