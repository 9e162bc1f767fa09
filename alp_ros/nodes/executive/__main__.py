from alp_ros.nodes.executive import main

raise SystemExit(main())
