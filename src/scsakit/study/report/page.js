for (const slider of document.querySelectorAll(".slider")) {
  const stage = slider.querySelector(".stage");
  const update = () => {
    stage.style.setProperty("--split", `${stage.querySelector("input").value}%`);
    for (const menu of slider.querySelectorAll("select")) {
      stage.querySelectorAll("img").forEach((picture, index) => {
        picture.classList.toggle(menu.name, index === menu.selectedIndex);
      });
    }
  };
  slider.addEventListener("input", update);
  // A reload restores the controls without an input event.
  addEventListener("pageshow", update);
}
