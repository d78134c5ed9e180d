/** What a widget's script in the browser is told. Its addresses are relative to the dashboard's own. */
export interface WidgetLink {
  path: string;
  token: string;
  /** Opens the widget's node. Absent where Node-RED serves no editor. */
  editorPath?: string;
  /** Empty for the browser's. */
  language: string;
  timeZone: string;
}

/** A file that a widget offers for download. */
export interface Download {
  name: string;
  type: string;
  base64: string;
}

export const MOST_UPLOAD_MIB = 32;
