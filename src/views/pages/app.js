// Fetches the page of the current address, keeps it up to date, and posts its forms. The server renders all HTML.
//
// The credential goes in a header and never in a cookie. So no other site, and no Spark UI, can have it sent.
"use strict";

const main = document.querySelector("main");
const notice = document.getElementById("notice");
const logout = document.getElementById("logout");
const NOTICE_MILLIS = 10_000;

let latest = 0;
let refreshTimer;
let noticeTimer;

/** @param {string} path @param {URLSearchParams} [body] @param {string} [session] @returns {Promise<Response>} */
function call(path, body, session = localStorage.getItem("session") ?? "none") {
  const headers = { "X-Firesteel-Session": session };
  return fetch(path, { method: body ? "POST" : "GET", headers, body, signal: AbortSignal.timeout(60_000) });
}

/** @param {string} text @param {boolean} isError */
function tell(text, isError) {
  notice.textContent = text;
  notice.classList.toggle("bad", isError);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => notice.replaceChildren(), NOTICE_MILLIS);
}

/**
 * Changes only what differs, so that the focus, the selection and what is being typed stay.
 * @param {Node} parent @param {Node} fresh
 */
function update(parent, fresh) {
  const ids = new Set([...fresh.childNodes].map((node) => node.id));
  [...parent.childNodes].filter((node) => node.id && !ids.has(node.id)).forEach((node) => node.remove());
  let old = parent.firstChild;
  for (const node of [...fresh.childNodes]) {
    if (old?.nodeName !== node.nodeName || old.id !== node.id || old.className !== node.className) {
      parent.insertBefore(node, old);
      if (old && !old.id && !node.id) {
        old.remove();
        old = node.nextSibling;
      }
      continue;
    }
    if (node instanceof Element) {
      for (const name of new Set([...old.getAttributeNames(), ...node.getAttributeNames()])) {
        const value = node.getAttribute(name);
        if (name !== "open" && old.getAttribute(name) !== value) {
          if (value === null) old.removeAttribute(name);
          else old.setAttribute(name, value);
        }
      }
      update(old, node);
    } else if (old.nodeValue !== node.nodeValue) {
      old.nodeValue = node.nodeValue;
    }
    old = old.nextSibling;
  }
  while (old) {
    const next = old.nextSibling;
    old.remove();
    old = next;
  }
}

/** @param {string} html @param {boolean} isNewPage */
function show(html, isNewPage) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  const log = main.querySelector(".log");
  const followsLog = isNewPage || !log || log.scrollTop + log.clientHeight > log.scrollHeight - 20;
  if (isNewPage) {
    main.replaceChildren(fresh.content);
    (main.querySelector("[autofocus]") ?? main).focus({ preventScroll: true });
    scrollTo(0, 0);
  } else {
    update(main, fresh.content);
  }
  if (followsLog) main.querySelector(".log")?.scrollTo(0, 1e9);
  document.title = `${main.querySelector("h1")?.textContent} · firesteel`;
  const section = location.pathname.match(/^\/(schedules|queues|usage)/)?.[0] ?? "/";
  for (const link of document.querySelectorAll("header nav a")) {
    link.ariaCurrent = link.pathname === section ? "page" : null;
  }
}

/** @param {boolean} isNewPage */
async function load(isNewPage) {
  const ticket = ++latest;
  clearTimeout(refreshTimer);
  const path = location.pathname.replace(/(.)\/+$/, "$1");
  const response = await call(`/api/page${path}${location.search}`).catch(() => null);
  // A proxy in between may answer with a page of its own.
  const viewer = response?.headers.get("X-Firesteel-Viewer") ?? null;
  const html = viewer === null ? null : await response.text().catch(() => null);
  if (ticket !== latest) return;
  document.getElementById("offline").hidden = html !== null;
  if (html !== null) {
    document.getElementById("viewer").textContent = decodeURIComponent(viewer);
    logout.hidden = !response.headers.has("X-Firesteel-Logout");
    show(html, isNewPage);
  }
  const seconds = html === null ? 3 : Number(main.firstElementChild?.dataset.refresh);
  if (seconds && !document.hidden) refreshTimer = setTimeout(() => load(isNewPage && html === null), seconds * 1000);
}

/** @param {string} path @param {URLSearchParams} body @returns {Promise<[Response | null, string]>} */
async function send(path, body) {
  const response = await call(path, body).catch(() => null);
  const text = await response?.text().catch(() => null);
  return [response, text ?? "The server did not answer. It may still have acted."];
}

/** @param {HTMLFormElement} form @param {HTMLElement | null} button */
async function post(form, button) {
  if (form.inert || (button?.dataset.confirm && !confirm(button.dataset.confirm))) return;
  const [path, body] = [form.getAttribute("action"), new URLSearchParams(new FormData(form, button))];
  form.inert = true;
  // The server first says what such a button would do.
  const asks = button?.hasAttribute("data-ask");
  let [response, text] = await send(path, asks ? new URLSearchParams([...body, ["asking", "1"]]) : body);
  if (asks && response?.ok) [response, text] = confirm(text) ? await send(path, body) : [response, ""];
  form.inert = false;
  button?.focus();
  const hasLoggedIn = path === "/api/login" && response?.ok === true;
  if (hasLoggedIn) localStorage.setItem("session", text);
  tell(hasLoggedIn ? "" : text, !response?.ok);
  await load(hasLoggedIn);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  const isPlain = !(event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (isPlain && link?.origin === location.origin && !link.hash) {
    event.preventDefault();
    history.pushState(null, "", link.href);
    load(true);
  }
});

document.addEventListener("input", (event) => {
  const form = event.target.closest("form[data-filter]");
  if (form) {
    const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
    history.replaceState(null, "", location.pathname + (query.size ? `?${query}` : ""));
    load(false);
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.target.hasAttribute("action")) post(event.target, event.submitter);
});

// "/" goes to the search, and "j" and "k" to the next and the previous row.
document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input:not([type=radio]), select")) return;
  const rows = [...main.querySelectorAll("tbody th a")];
  const row = rows.indexOf(document.activeElement);
  const target = { "/": main.querySelector("[type=search]"), j: rows[row + 1], k: rows[row - 1] }[event.key];
  if (target) {
    event.preventDefault();
    target.focus();
  }
});

logout.addEventListener("click", async () => {
  await call("/api/logout", new URLSearchParams()).catch(() => null);
  localStorage.removeItem("session");
  load(true);
});

// A Spark UI cannot leave its frame, so it sends here the links to other sites that are clicked in it.
addEventListener("message", ({ source, data }) => {
  if (source !== document.getElementById("spark-ui")?.contentWindow || !/^https?:\/\//.test(data)) return;
  const link = Object.assign(document.createElement("a"), { href: data, target: "_blank", rel: "noreferrer" });
  if (!link.host || link.origin === location.origin) return;
  link.textContent = link.host;
  tell("The job links to another site: ", false);
  notice.append(link);
});

/** Any site can link here with a key. So only a local page takes one, and only if the server knows it. */
async function takeKey() {
  const key = location.hash.slice("#key=".length);
  history.replaceState(null, "", location.pathname + location.search);
  if (!document.documentElement.hasAttribute("data-local")) return;
  const response = await call("/api/page/", undefined, key).catch(() => null);
  if (response && response.status !== 401) localStorage.setItem("session", key);
}

async function start() {
  if (location.hash.startsWith("#key=")) await takeKey();
  if (location.hash !== "#main" || !main.querySelector("h1")) load(true);
}

document.addEventListener("visibilitychange", () => document.hidden || load(false));
addEventListener("popstate", start);
start();
