// The web page. It uses the public API alone, and Preact sets all text as text, never as markup.
import { render } from 'preact';
import { App } from './app.js';
import { followSignIns } from './token.js';

followSignIns();
render(<App />, document.body);
