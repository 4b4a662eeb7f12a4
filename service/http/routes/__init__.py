"""The routes, a module for each group. `service.http.app` lists them."""
