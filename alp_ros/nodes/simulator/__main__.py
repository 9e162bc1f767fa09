from alp_ros.nodes.simulator import main

raise SystemExit(main())
