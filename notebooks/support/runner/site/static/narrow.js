// What a narrow screen needs, and the theme lacks. extrap.css has the looks.
addEventListener("DOMContentLoaded", () => {
  // A table that hides columns says so.
  const watcher = new ResizeObserver((changes) => {
    for (const { target } of changes) {
      target.classList.toggle("overflowing", target.scrollWidth > target.clientWidth + 1);
    }
  });
  const tables = document.querySelectorAll(".pst-scrollable-table-container, .output.text_html");
  for (const table of tables) watcher.observe(table);

  // A tap enlarges a figure, and a second tap or Escape puts it back.
  const enlarged = document.body.appendChild(document.createElement("dialog"));
  enlarged.className = "enlarged";
  enlarged.addEventListener("click", () => enlarged.close());
  for (const image of document.querySelectorAll("article img")) {
    image.addEventListener("click", (event) => {
      event.preventDefault(); // Sphinx links some figures to their files
      const copy = Object.assign(new Image(), { src: image.src, alt: image.alt });
      enlarged.replaceChildren(copy);
      enlarged.showModal();
    });
  }

  // A drawer closes once a link in it is chosen.
  for (const drawer of document.querySelectorAll("dialog[id$='-sidebar-modal']")) {
    drawer.addEventListener("click", (event) => event.target.closest("a") && drawer.close());
  }
});
