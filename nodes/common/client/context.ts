// What every component of a widget can reach.
import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Catalogue, Language } from '../../../lib/outputs/wording';
import type { Formats } from './formats';
import type { Requests } from './requests';

export interface Widget {
  language: Language;
  words: Catalogue;
  formats: Formats;
  requests: Requests;
  editorUrl: string | undefined;
  isDark: boolean;
  /** Shows why an action has failed, at the top of the widget. Without a problem it takes that away again. */
  showProblem: (action: string, problem?: string) => void;
}

export const WidgetContext = createContext<Widget | undefined>(undefined);

export function useWidget(): Widget {
  const widget = useContext(WidgetContext);
  if (!widget) throw new Error('This component belongs inside a widget.');
  return widget;
}
