from alp_ros.nodes.simulator.depot import main

raise SystemExit(main())
