module.exports = {
  uiHost: '127.0.0.1',
  uiPort: Number(process.env.PORT ?? 1880),
  flowFile: 'flows.json',
  // Only so that the open charges of a version 1.0 demo can be taken over.
  contextStorage: { default: { module: 'localfilesystem' } },
  telemetry: { enabled: false, updateNotification: false },
  editorTheme: { tours: false },
};
