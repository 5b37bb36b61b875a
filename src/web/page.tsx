// This is the entry point of the web page. The page uses only the public API, and Preact inserts all text as
// text, never as markup.
import { render } from 'preact';
import { App } from './app.js';
import { followSignIns } from './token.js';

followSignIns();
render(<App />, document.body);
