from alp_ros.nodes.plansys2 import main

raise SystemExit(main())
